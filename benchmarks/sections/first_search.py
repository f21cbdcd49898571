"""The first search of the five small runs: our rescoring beside its rivals, and what single features add to it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import metasearch
from benchmarks.mokapot_rescoring import mokapot_scores
from benchmarks.real_runs import SMALL_RUNS, real_run_with_settings
from benchmarks.searches import FOUR_ENGINES, as_leucine, search, seeds, shared_search
from benchmarks.tables import Table
from metasearch.plugin import q_values

_SEEDS = seeds(2)
_MEASURES = ["PSMs at 1%", "PSMs at 5%", "peptides at 5%"]
_ONE_ENGINE, _ALL_ENGINES = "metasearch with `builtin` alone", "metasearch with all four"
_LEFT_OUT = ("protein-evidence", "retention", "predicted-intensity")
_ADDED = ("replicates", "spectrum-intensity")


def first_search() -> list[Table]:
    """Count what each engine accepts alone, with mokapot and with our rescoring, as means over the seeds."""
    records = [
        (method, name, *counts) for name in SMALL_RUNS for seed in _SEEDS for method, counts in _methods(name, seed)
    ]
    table = pd.DataFrame(records, columns=["method", "run", *_MEASURES])
    means = table.pivot_table(_MEASURES, "method", "run", sort=False)
    rivals, ours = means.drop([_ONE_ENGINE, _ALL_ENGINES]), means.loc[[_ONE_ENGINE, _ALL_ENGINES]]
    best = rivals.max()
    rows = [[method, *_cells(counts)] for method, counts in rivals.iterrows()]
    rows.append(["the best of these for each run", *_cells(best)])
    rows += [[method, *_cells(counts)] for method, counts in ours.iterrows()]
    gains = _cells(ours.loc[_ALL_ENGINES]) / _cells(best) - 1
    rows.append(["its gain over the best of each run", *(f"{gain:+.1%}" for gain in gains)])
    return [Table(["PSMs at 5% FDR", *SMALL_RUNS, "total", "total at 1%", "peptides at 5%"], rows)]


def features() -> list[Table]:
    """Give the change in the totals of `builtin`'s first search when one feature is left out or added."""
    usual, changed = np.zeros(len(_MEASURES)), {name: np.zeros(len(_MEASURES)) for name in (*_LEFT_OUT, *_ADDED)}
    for inputs in map(real_run_with_settings, SMALL_RUNS):
        for seed in _SEEDS:
            results = shared_search(inputs, seed, passes=())
            usual += _our_counts(results)
            defaults = results.summary["method"]["features"]
            for name in changed:
                chosen = [*defaults, name] if name in _ADDED else [each for each in defaults if each != name]
                changed[name] += _our_counts(search(inputs, seed, passes=(), features=chosen))
    rows = [
        [f"{'with' if name in _ADDED else 'without'} `{name}`", *(f"{change:+.1%}" for change in totals / usual - 1)]
        for name, totals in changed.items()
    ]
    return [Table(["change in the total", *_MEASURES], rows)]


def _methods(name: str, seed: int) -> Iterator[tuple[str, list[int]]]:
    """Yield each method's counts. Where mokapot cannot train, its user would keep the engine's own score."""
    inputs = real_run_with_settings(name)
    results = search(inputs, seed, passes=(), engines=FOUR_ENGINES)
    alone = {engine: _counts(results, -results.candidates[f"{engine}:q_value"]) for engine in FOUR_ENGINES}
    yield from alone.items()
    engine_sets = {engine: (engine,) for engine in FOUR_ENGINES} | {"merged": FOUR_ENGINES}
    for label, scores in zip(engine_sets, mokapot_scores(results, list(engine_sets.values())), strict=True):
        unrescored = max((alone[engine] for engine in engine_sets[label]), key=sum)
        yield f"{label} + mokapot", _counts(results, scores) if scores.notna().any() else unrescored
    yield _ONE_ENGINE, _our_counts(shared_search(inputs, seed, passes=()))
    yield _ALL_ENGINES, _our_counts(results)


def _our_counts(results: metasearch.Results) -> list[int]:
    return _counts(results, results.psms.set_index("candidate")["score"])


def _counts(results: metasearch.Results, scores: pd.Series) -> list[int]:
    """Return `_MEASURES` by one rule for every method. The rows are shuffled, so that no tie follows the label."""
    scored = results.candidates.assign(score=scores).dropna(subset="score").sample(frac=1, random_state=0)
    psms = scored.sort_values("score", ascending=False, kind="stable").drop_duplicates("spectrum")
    peptides = psms[~as_leucine(psms["peptide"]).duplicated()]

    def passing(table: pd.DataFrame, rate: float) -> int:
        is_decoy = table["is_decoy"].to_numpy()
        return int(np.sum((q_values(table["score"].to_numpy(), is_decoy) <= rate) & ~is_decoy))

    return [passing(psms, 0.01), passing(psms, 0.05), passing(peptides, 0.05)]


def _cells(counts: pd.Series) -> np.ndarray:
    """Lay out one method's counts, which are indexed by measure and run, as the table's columns."""
    totals = [counts[measure].sum() for measure in ("PSMs at 5%", "PSMs at 1%", "peptides at 5%")]
    return np.array([*counts["PSMs at 5%"][list(SMALL_RUNS)], *totals])
