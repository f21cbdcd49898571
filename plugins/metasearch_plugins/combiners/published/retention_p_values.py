"""MUMAL's sixth feature: how unusual a retention time is, by support-vector regression."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from metasearch.plugin import AMINO_ACIDS, Array, Candidates, NotApplicable
from metasearch.plugin.arrays import robust_spread
from metasearch_plugins.features.hydrophobicity import hydrophobicity
from metasearch_plugins.features.peptide import count_residues, variable_modifications

FEWEST_PEPTIDES = 20
_MOST_PEPTIDES = 1000
_PARTS = 5
_UNKNOWN = 0.5


@dataclass(frozen=True)
class _RunModel:
    """Each regression leaves out one part of the peptides and predicts that part, so none vouches for itself."""

    regressions: list[Any]
    centre: float
    scale: float

    def deviations(self, rows: Candidates) -> Array:
        terms, part = _describe(rows), rows["twin_group"] % _PARTS
        deviation = (rows.per_spectrum("retention_time") - self.centre) / self.scale
        for number in np.unique(part):
            deviation[part == number] -= self.regressions[number].predict(terms[part == number])
        return deviation


def fit_retention(confident: Candidates, rng: np.random.Generator) -> Callable[[Candidates], Array]:
    """One model for each run. The p-value is two-sided, from a normal distribution of the deviations."""
    from scipy.special import erfc

    timed = confident.take(np.isfinite(confident.per_spectrum("retention_time")))
    models = {}
    for run, rows in timed.rows_by_run().items():
        shuffled = timed.take(rng.permutation(rows))
        peptides = shuffled.take(np.flatnonzero(~shuffled.table["peptidoform"].duplicated())[:_MOST_PEPTIDES])
        if len(np.unique(peptides["twin_group"])) >= FEWEST_PEPTIDES and (model := _fit_run(peptides)):
            models[run] = model, max(robust_spread(model.deviations(peptides)), 1e-3)
    if not models:
        raise NotApplicable(f"no run has {FEWEST_PEPTIDES} peptides at zero FDR with retention times that vary")

    def p_values(candidates: Candidates) -> Array:
        result = np.full(len(candidates), np.nan)
        for run, rows in candidates.rows_by_run().items():
            if run in models:
                model, spread = models[run]
                result[rows] = erfc(np.abs(model.deviations(candidates.take(rows))) / spread / np.sqrt(2))
        return np.nan_to_num(result, nan=_UNKNOWN)

    return p_values


def _fit_run(peptides: Candidates) -> _RunModel | None:
    from sklearn.svm import SVR

    times, part = peptides.per_spectrum("retention_time"), peptides["twin_group"] % _PARTS
    if not np.ptp(times) or not np.ptp(part):
        return None
    terms, scaled = _describe(peptides), (times - times.mean()) / times.std()
    regressions = [SVR(C=10, gamma=0.02).fit(terms[part != number], scaled[part != number]) for number in range(_PARTS)]
    return _RunModel(regressions, times.mean(), times.std())


def _describe(rows: Candidates) -> Array:
    """Composition, with hydrophobicity and length weighted up so that a few peptides are enough."""
    counts = [count_residues(rows, residue) / 5 for residue in AMINO_ACIDS]
    lengths = np.log(rows.peptides.lengths)
    return np.column_stack([hydrophobicity(rows.peptides) / 12, lengths, variable_modifications(rows) / 3, *counts])
