"""Estimators behind the default learners.

They follow scikit-learn's protocol without importing it: that import takes longer than all the training of a small run.
"""

from typing import Any, Self

import numpy as np

from metasearch.plugin import Array

_FURTHEST = 6.0
_MOST_STEPS = 30
_CONVERGED = 1e-3


class ScaledLogistic:
    """L2-penalised logistic regression. Features are standardised and clipped, so no wild value decides a match."""

    def __init__(self, penalty: float) -> None:
        self.penalty = penalty

    def fit(self, features: Array, labels: Array) -> Self:
        spread = features.std(axis=0, dtype=np.float64)
        self.centre_ = features.mean(axis=0, dtype=np.float64).astype(np.float32)
        self.spread_ = np.where(spread > 1e-6, spread, np.inf).astype(np.float32)
        design = np.column_stack([self._scaled(features), np.ones(len(features))])
        self.weights_ = logistic_weights(design, labels, np.append(np.full(len(spread), self.penalty), 1e-3))
        return self

    def decision_function(self, features: Array) -> Array:
        return np.asarray(self._scaled(features) @ self.weights_[:-1] + self.weights_[-1])

    def _scaled(self, features: Array) -> Array:
        return np.asarray(np.clip((features - self.centre_) / self.spread_, -_FURTHEST, _FURTHEST))


def logistic_weights(design: Array, labels: Array, penalties: Array) -> Array:
    def loss(weights: Array) -> float:
        return float(np.logaddexp(0, (1 - 2 * labels) * (design @ weights)).sum() + penalties @ weights**2 / 2)

    weights = np.zeros(design.shape[1])
    current = loss(weights)
    for _ in range(_MOST_STEPS):
        probability = (1 + np.tanh(design @ weights / 2)) / 2
        weighted = design * np.sqrt(probability * (1 - probability))[:, None]
        gradient = design.T @ (labels - probability) - penalties * weights
        step = np.linalg.solve(weighted.T @ weighted + np.diag(penalties), gradient)
        while np.abs(step).max() > _CONVERGED and (trial := loss(weights + step)) > current:
            step /= 2
        weights += step
        if np.abs(step).max() <= _CONVERGED:
            break
        current = trial
    return weights


class LinearThenTrees:
    """The mean log-odds of the two. Trees get a say only when there are enough examples to grow them on."""

    def __init__(self, linear: Any, trees: Any, fewest_for_trees: int) -> None:
        self.linear = linear
        self.trees = trees
        self.fewest_for_trees = fewest_for_trees

    def fit(self, features: Array, labels: Array) -> Self:
        self.members_ = [self.linear.fit(features, labels)]
        if np.bincount(labels).min() >= self.fewest_for_trees:
            self.members_.append(self.trees.fit(features, labels))
        return self

    def decision_function(self, features: Array) -> Array:
        return np.asarray(np.mean([member.decision_function(features) for member in self.members_], axis=0))
