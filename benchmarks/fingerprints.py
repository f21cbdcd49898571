"""Peptide mass fingerprinting on simulated peak lists.

python -m benchmarks.fingerprints [accuracy] [conversions] [sweeps] [significance] [speed]
"""

import resource
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.parts import run_parts
from metasearch.arrays import Array
from metasearch.fingerprints.bagging import rank_proteins
from metasearch.fingerprints.identify import Identifier
from metasearch.fingerprints.settings import PmfSettings, for_fingerprints
from metasearch.host.kinds.scorer import PeakMatches, Scorer
from metasearch.model.search_settings import SearchSettings
from metasearch.simulation.fingerprints import simulate_fingerprint
from metasearch.simulation.proteome import random_proteins
from metasearch_plugins.scorers.pbsf import Pbsf
from metasearch_plugins.scorers.profound import ProFound

FINGERPRINTS = 500
SWEEPS: dict[str, tuple[Any, ...]] = {
    "subsets": (100, 500, 2000, 10_000),
    "fraction": (0.1, 0.3, 0.4, 0.6, 0.8),
    "candidates": (100, 300, 1000),
    "replacement": (False,),
}


@cache
def identifier(proteins: int = 20_000) -> Identifier:
    database = random_proteins(proteins, np.random.default_rng(1))
    return Identifier.index(database, for_fingerprints(SearchSettings()), PmfSettings(), ProFound(), seed=1)


def fingerprint(searcher: Identifier, rng: np.random.Generator) -> tuple[int, Array]:
    """15 to 60 peaks, of which 10% to 40% are the protein's."""
    protein, peaks = int(rng.integers(len(searcher.proteins))), int(rng.integers(15, 61))
    own = round(peaks * rng.uniform(0.1, 0.4))
    return protein, simulate_fingerprint(searcher.proteins, [protein], own, peaks - own, rng)


@cache
def cases() -> list[tuple[int, PeakMatches]]:
    searcher, rng = identifier(), np.random.default_rng(2)
    drawn = (fingerprint(searcher, rng) for _ in range(FINGERPRINTS))
    return [(protein, searcher.library.match(peaks, searcher.settings.tolerance)) for protein, peaks in drawn]


def accuracy_by_rank(scorer: Scorer, **settings: Any) -> Array:
    chosen, rng = PmfSettings(**settings), np.random.default_rng(3)
    found = np.zeros(10)
    for protein, matches in cases():
        found[np.flatnonzero(rank_proteins(matches, scorer, chosen, rng)[0].proteins[:10] == protein)] += 1
    return 100 * np.cumsum(found) / FINGERPRINTS


def accuracy() -> None:
    rows = {}
    for scorer in ProFound(), Pbsf():
        scorer.prepare(identifier().library.masses)
        for bagging in False, True:
            rows[scorer.name + " bagged" * bagging] = accuracy_by_rank(scorer, bagging=bagging)
    print("Percent right at ranks 1 to 10", pd.DataFrame(rows, range(1, 11)).T.round(1).to_string(), sep="\n")


class Converted(Scorer):
    """A scorer whose values are changed before bagging divides each top ten by its sum."""

    name = "converted"

    def __init__(self, scorer: Scorer, convert: Callable[[Array], Array]) -> None:
        self._scorer, self._convert = scorer, convert

    def score(self, matches: PeakMatches, subsets: Array) -> Array:
        scores = self._scorer.score(matches, subsets)
        return self._convert(scores) if len(subsets) > 1 else scores


def conversions() -> None:
    """Whether the harm that bagging does to PBSF comes from how its scores become probabilities."""
    pbsf = Pbsf()
    pbsf.prepare(identifier().library.masses)
    ways: dict[str, Callable[[Array], Array]] = {
        "-log P, as in the paper's equation 1": lambda scores: scores,
        "1 / P": lambda scores: np.exp(scores - scores.max(axis=1, keepdims=True)),
        "-log P, less the tenth best": lambda scores: scores - np.sort(scores, axis=1)[:, -10:][:, :1],
    }
    for name, convert in ways.items():
        print(f"Bagged PBSF on {name}: {accuracy_by_rank(Converted(pbsf, convert))[0]:.1f}% right at rank 1")
    lengths = identifier().proteins.lengths
    print(f"Median residues of the true proteins: {np.median(lengths[[protein for protein, _ in cases()]]):.0f}")
    for scorer in ProFound(), pbsf:
        firsts = (
            (true, found.proteins[scorer.score(found, np.ones((1, len(found.peaks)))).argmax()])
            for true, found in cases()
        )
        wrong = [first for true, first in firsts if first != true]
        print(f"and of the wrong first hits of {scorer.name}, unbagged: {np.median(lengths[wrong]):.0f}")


def sweeps() -> None:
    print("Bagged ProFound: percent right at rank 1, and the mean over ranks 1 to 10")
    for name, values in SWEEPS.items():
        for value in values:
            found = accuracy_by_rank(ProFound(), bagging=True, **{name: value})
            print(f"{name} = {value}: {found[0]:.1f}, {found.mean():.1f}", flush=True)


def significance() -> None:
    searcher, rng = identifier(), np.random.default_rng(4)
    noise = (
        simulate_fingerprint(searcher.proteins, [], 0, int(rng.integers(15, 150)), rng) for _ in range(FINGERPRINTS)
    )
    smallest = np.array([min(hit.p_value for hit in searcher.identify(peaks)) for peaks in noise])
    print(
        "Noise, share of lists with a hit at p or less:",
        {p: float(np.mean(smallest <= p)) for p in (0.01, 0.05, 0.2, 0.5)},
    )
    large_enough, both = np.flatnonzero(searcher.proteins.lengths >= 200), []
    for _ in range(200):
        pair = rng.choice(large_enough, 2, replace=False).tolist()
        hits = searcher.identify(simulate_fingerprint(searcher.proteins, pair, 12, 30, rng))
        both.append(set(pair) <= {hit.protein for hit in hits if hit.component})
    print(f"Mixtures of 12 + 12 peaks among 30 of noise: both proteins significant in {np.mean(both):.1%}")


def speed() -> None:
    started = time.process_time()
    searcher, rng = identifier(260_000), np.random.default_rng(5)
    print(f"260,000 proteins made and indexed in {time.process_time() - started:.0f} s")
    lists = [simulate_fingerprint(searcher.proteins, [row], 18, 62, rng) for row in range(20)]
    seconds = {}
    for bagging in False, True:
        started = time.process_time()
        for peaks in lists:
            replace(searcher, settings=PmfSettings(bagging=bagging)).identify(peaks)
        seconds[bagging] = (time.process_time() - started) / len(lists)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(
        f"80 peaks, one core: {seconds[False]:.3f} s plain, {seconds[True]:.3f} s bagged "
        f"({seconds[True] / seconds[False]:.2f}x); peak memory {memory:.2f} GB"
    )


if __name__ == "__main__":
    run_parts(__doc__, speed, accuracy, conversions, sweeps, significance)
