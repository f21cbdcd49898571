"""One scale for the scores of every pass: the log odds that a target with that score is right."""

from dataclasses import astuple, dataclass

import numpy as np

from metasearch.arrays import Array
from metasearch.model.fdr import q_values

FOLDS = 10
_STEPS = 50
_PENALTY = 0.02
_LEAST_SLOPE = 1e-3
# A pass has found something if any q-value is this low, which takes eight targets before the first decoy. That happens
# by chance once in 256 times.
_CONVINCING_RATE = 1 / 8


@dataclass(frozen=True)
class Calibration:
    """A straight line from scores to log odds.

    A step function would bend round each decoy, and so would hide the decoys when the passes are pooled by its values.
    """

    slope: float
    intercept: float

    @classmethod
    def fit(cls, scores: Array, is_decoy: Array) -> "Calibration":
        """Fit the line to the winners' scores and decoy labels, by maximum likelihood with a small penalty.

        The model is that at a score where a target's log odds are f, a winner is a decoy with probability 1 / (2 +
        exp(f)).
        """
        if not len(scores):
            return cls(1.0, 0.0)
        wrong = scores[is_decoy] if is_decoy.sum() > 1 else scores
        centre, spread = float(wrong.mean()), float(wrong.std()) or 1.0
        design = np.column_stack([(scores - centre) / spread, np.ones(len(scores))])
        line = np.array([1.0, -1.0])
        for _ in range(_STEPS):
            odds = np.exp(np.clip(design @ line, -30, 30))
            decoy_share, right = 1 / (2 + odds), odds / (1 + odds)
            gradient = design.T @ ((decoy_share - is_decoy) * right) - _PENALTY * line
            information = design.T @ (design * (right**2 * decoy_share * (1 - decoy_share))[:, None])
            step = np.linalg.solve(information + _PENALTY * np.eye(2), gradient)
            line += step / max(np.abs(step).max(), 1.0)
            if np.abs(step).max() < 1e-6:
                break
        slope = max(float(line[0]), _LEAST_SLOPE) / spread
        return cls(slope, float(line[1]) - slope * centre)

    def __call__(self, scores: Array) -> Array:
        return self.slope * scores + self.intercept


@dataclass(frozen=True)
class FoldedCalibration:
    """A calibration line for each fold of the peptides, fitted to the other folds.

    In a small sample even a line overfits the labels: it rises where a pass's wrong matches happen to be targets.
    """

    lines: tuple[Calibration, ...]

    @classmethod
    def fit(cls, scores: Array, is_decoy: Array, fold: Array) -> "FoldedCalibration":
        return cls(tuple(Calibration.fit(scores[fold != own], is_decoy[fold != own]) for own in range(FOLDS)))

    def __call__(self, scores: Array, fold: Array) -> Array:
        slopes, intercepts = np.array([astuple(line) for line in self.lines]).T
        return slopes[fold] * scores + intercepts[fold]


def probability(log_odds: Array) -> Array:
    return np.exp(-np.logaddexp(0, -log_odds))


def finds_anything(scores: Array, is_decoy: Array) -> bool:
    """Return whether the best-scoring winners are targets more often than chance would explain."""
    return bool((q_values(scores, is_decoy) <= _CONVINCING_RATE).any())
