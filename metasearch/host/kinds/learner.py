"""Learners: scikit-learn classifiers."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from metasearch.arrays import Array, batches
from metasearch.cores import on_one_thread
from metasearch.errors import NotApplicable, PluginError
from metasearch.host.kinds.base import Plugin

_SMALLEST_PROBABILITY = 1e-6
_BATCH_ROWS = 20_000


class FittedLearner:
    """A trained classifier. Call it with a matrix of features to get a score for each row, higher for right matches."""

    def __init__(self, name: str, estimator: Any) -> None:
        self.name = name
        self.estimator = estimator

    def __call__(self, features: Array) -> Array:
        if not len(features):
            return np.zeros(0)
        if len(features) > _BATCH_ROWS:  # an estimator makes several copies, in double precision
            return np.concatenate(list(map(self, batches(features, _BATCH_ROWS))))
        if hasattr(self.estimator, "decision_function"):
            scores = np.asarray(self.estimator.decision_function(features), np.float64)
        else:
            probability = np.asarray(self.estimator.predict_proba(features), np.float64)[:, -1]
            scores = np.log((probability + _SMALLEST_PROBABILITY) / (1 - probability + _SMALLEST_PROBABILITY))
        if scores.shape != (len(features),) or not np.isfinite(scores).all():
            raise PluginError(f"the learner '{self.name}' must give one finite score for each row")
        return scores


class Learner(Plugin, ABC):
    @abstractmethod
    def build(self, seed: int) -> Any:
        """Return a new classifier with `fit` and either `decision_function` or `predict_proba`.

        The classifier must scale its own input.
        """

    def fit(self, features: Array, is_right: Array, rng: np.random.Generator) -> FittedLearner:
        """Build a classifier and train it on these examples. Combiners call this."""
        if is_right.all() or not is_right.any():
            raise NotApplicable("there are no examples of both right and wrong matches to learn from")
        estimator = self.build(int(rng.integers(2**31)))
        if not hasattr(estimator, "decision_function") and not hasattr(estimator, "predict_proba"):
            raise PluginError(f"the learner '{self.name}' must build a scikit-learn classifier")
        with on_one_thread("openmp"):  # `build` may only now have loaded the library
            estimator.fit(features, is_right.astype(np.int64))
        return FittedLearner(self.name, estimator)
