"""A small ridge regression that shrugs off the few wrong matches among the confident ones."""

from dataclasses import dataclass

import numpy as np

from metasearch.plugin import Array
from metasearch.plugin.arrays import robust_spread

_PENALTIES = np.array([1.0, 3.0, 10.0, 30.0, 100.0, 300.0])


@dataclass(frozen=True)
class RobustRidge:
    """Reweighted as for Student's t; the penalty, `spread` and `explained` come from leave-one-out residuals."""

    weights: Array
    intercept: float
    spread: float
    explained: float

    @classmethod
    def fit(cls, terms: Array, values: Array) -> "RobustRidge":
        trust = np.ones(len(values))
        for _ in range(3):
            centre, mean = np.average(terms, axis=0, weights=trust), np.average(values, weights=trust)
            centred = terms - centre
            strength, axes = np.linalg.eigh(centred.T @ (centred * trust[:, None]))
            rotated = centred @ axes
            shrink = 1 / (strength[:, None] + _PENALTIES)
            solutions = (rotated.T @ (trust * (values - mean)))[:, None] * shrink
            leverage = trust[:, None] * (rotated**2 @ shrink + 1 / trust.sum())
            left_out = ((values - mean)[:, None] - rotated @ solutions) / np.maximum(1 - leverage, 1e-3)
            best = int(np.argmin(trust @ left_out**2))
            spread = robust_spread(left_out[:, best])
            trust = 1 / (1 + (left_out[:, best] / spread) ** 2 / 4)
        weights = axes @ solutions[:, best]
        typical = np.abs(left_out[:, best]).mean() / max(np.abs(values - np.median(values)).mean(), 1e-9)
        return cls(weights, float(mean - centre @ weights), spread, float(1 - typical**2))

    def __call__(self, terms: Array) -> Array:
        return terms @ self.weights + self.intercept
