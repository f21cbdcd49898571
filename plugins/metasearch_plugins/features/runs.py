"""Splitting candidates by the run that they came from."""

from metasearch.plugin import Array, Candidates


def rows_by_run(candidates: Candidates) -> dict[str, Array]:
    runs = candidates.spectra.table["run"].take(candidates["spectrum"])
    return dict(runs.groupby(runs.array).indices)
