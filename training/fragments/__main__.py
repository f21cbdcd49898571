"""Makes prior.npz and weights.json again, from the folder that METASEARCH_TEST_DATA names.

python -m training.fragments [--seed 1] [--without SOURCE ...]
"""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from metasearch.plugin import Array, Proteins
from metasearch.preparing.fasta import read_fasta
from metasearch_plugins.engines.builtin.weights import WEIGHTS_FILE
from metasearch_plugins.features.intensities.prior import PRIOR_FILE, Prior
from training.fragments.degrading import degraded
from training.fragments.engine import fit_weights
from training.fragments.examples import Examples, read_examples
from training.fragments.network import fit_network, targets_of
from training.fragments.odds import fit_odds
from training.fragments.wrong_peptides import WrongPeptides

# Each source gives about this many poor spectra, and no spectrum more than a few, so that no instrument rules.
_POOR_SPECTRA, _MOST_COPIES = 1200, 6


def poor_copies(sources: Sequence[Examples], high_resolution: bool, rng: np.random.Generator) -> list[Examples]:
    """At low resolution, blurred beam-type spectra make up a smaller part beside those of ion traps."""
    copies = []
    for source in sources:
        if source.whole_spectra and not (high_resolution and source.in_trap):
            blur = not high_resolution and not source.in_trap
            drawn = np.resize(rng.permutation(len(source.matches)), _MOST_COPIES * len(source.matches))
            matches = source.matches.take(drawn[: _POOR_SPECTRA // 3 if blur else _POOR_SPECTRA])
            copies.append(replace(source, matches=degraded(matches, rng, blur)))
    return copies


def fit_prior(sources: Sequence[Examples], wrong: WrongPeptides, rng: np.random.Generator) -> Prior:
    # The tables of named ions are large, and lack the faint peaks.
    weighted = [source for source in sources for _ in range(3 if source.whole_spectra else 1)]
    network = fit_network(targets_of(weighted), rng)
    odds = []
    for high_resolution in False, True:
        good = [source for source in sources if source.whole_spectra and source.in_trap != high_resolution]
        odds.append(fit_odds(good + poor_copies(sources, high_resolution, rng), network, wrong, rng))
    return Prior(network, *odds)


def save_weights(sources: Sequence[Examples], wrong: WrongPeptides, rng: np.random.Generator) -> None:
    def as_lines(weights: dict[str, Array]) -> str:
        return ",\n".join(
            f'  "{name}": {json.dumps(table.round(2).ravel().tolist())}' for name, table in weights.items()
        )

    low, high = (as_lines(fit_weights(poor_copies(sources, each, rng), wrong, rng)) for each in (False, True))
    WEIGHTS_FILE.write_text(f'{{"low_resolution": {{\n{low}\n}}, "high_resolution": {{\n{high}\n}}}}\n')


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--without", nargs="*", default=[], help="sources to leave out, to test a model on them")
    arguments = parser.parse_args()
    data = Path(os.environ.get("METASEARCH_TEST_DATA") or sys.exit("Set METASEARCH_TEST_DATA to the real test data."))
    sources = [source for source in read_examples(data) if source.name not in arguments.without]
    print(", ".join(f"{source.name}: {len(source.matches):,} spectra" for source in sources))
    wrong = WrongPeptides(microbes(data))
    fit_prior(sources, wrong, np.random.default_rng([arguments.seed, 0])).save(PRIOR_FILE)
    save_weights(sources, wrong, np.random.default_rng([arguments.seed, 1]))


def microbes(data: Path) -> Proteins:
    """Without the contaminants that the files also hold: those are in the samples, so their peptides may be right."""
    proteins = read_fasta([data / f"proteomes/{name}.fasta.gz" for name in ("yeast", "ecoli")], lambda notice: None)
    return proteins.take(np.flatnonzero([name.endswith(("_YEAST", "_ECOLI")) for name in proteins.accessions]))


if __name__ == "__main__":
    main()
