"""Whether other engines add peptides to those of `builtin`, in whole runs with the later passes."""

import numpy as np

from benchmarks.real_runs import SMALL_RUNS, real_run_with_settings
from benchmarks.searches import FOUR_ENGINES, accepted_counts, search, seeds
from benchmarks.tables import Table, slashed

_RUNS = ("jurkat-hcd", *SMALL_RUNS)


def engines() -> list[Table]:
    """Count the peptides of six runs with one engine and with four, as means over two seeds."""

    def counts(name: str, chosen: tuple[str, ...]) -> list[float]:
        inputs = real_run_with_settings(name)
        return accepted_counts(*(search(inputs, seed, engines=chosen).peptides for seed in seeds(2)))

    rows = []
    for label, chosen in ("`builtin` alone", ("builtin",)), ("with Comet, Sage and X!Tandem", FOUR_ENGINES):
        by_run = [counts(name, chosen) for name in _RUNS]
        rows.append([label, *map(slashed, by_run), slashed(np.sum(by_run, axis=0))])
    return [Table(["peptides at 1% / 5% FDR", *_RUNS, "total"], rows)]
