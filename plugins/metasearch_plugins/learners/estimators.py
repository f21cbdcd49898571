"""Estimators behind the default learners. Apart from them, so that scikit-learn loads only when one is used."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.linear_model import LogisticRegression

from metasearch.plugin import Array

_FURTHEST = 6.0


class ScaledLogistic(ClassifierMixin, BaseEstimator):
    """Features are standardised and then clipped, so that one wild value cannot decide a match."""

    def __init__(self, penalty: float = 12.0) -> None:
        self.penalty = penalty

    def fit(self, features: Array, labels: Array) -> Self:
        self.centre_, spread = features.mean(axis=0), features.std(axis=0)
        self.spread_ = np.where(spread > 1e-6, spread, np.inf)
        regression = LogisticRegression(C=1 / self.penalty, solver="newton-cholesky", tol=1e-4)
        self.regression_ = regression.fit(self._scaled(features).astype(np.float64), labels)
        self.classes_ = regression.classes_
        return self

    def decision_function(self, features: Array) -> Array:
        return self._scaled(features) @ self.regression_.coef_[0] + self.regression_.intercept_[0]

    def _scaled(self, features: Array) -> Array:
        return np.clip((features - self.centre_) / self.spread_, -_FURTHEST, _FURTHEST)


class LinearThenTrees(ClassifierMixin, BaseEstimator):
    """The mean log-odds of the two. Trees get a say only when there are enough examples to grow them on."""

    def __init__(self, linear: Any, trees: Any, fewest_for_trees: int) -> None:
        self.linear = linear
        self.trees = trees
        self.fewest_for_trees = fewest_for_trees

    def fit(self, features: Array, labels: Array) -> Self:
        self.classes_, sizes = np.unique(labels, return_counts=True)
        members = [self.linear, self.trees] if sizes.min() >= self.fewest_for_trees else [self.linear]
        self.members_ = [clone(member).fit(features, labels) for member in members]
        return self

    def decision_function(self, features: Array) -> Array:
        return np.mean([member.decision_function(features) for member in self.members_], axis=0)
