"""What scikit-learn expects of a two-class estimator."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from metasearch.plugin import Array


class BinaryClassifier(ClassifierMixin, BaseEstimator, ABC):
    """Subclasses see checked float64 rows and a mask of the second class, and give a margin: positive for it."""

    @abstractmethod
    def _learn(self, features: Array, positive: Array) -> None: ...

    @abstractmethod
    def _margin(self, features: Array) -> Array: ...

    def fit(self, X: Any, y: Any) -> Self:
        features, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self.classes_, positions = np.unique(labels, return_inverse=True)
        if len(self.classes_) != 2:
            raise ValueError(
                f"Only binary classification is supported. The labels hold {len(self.classes_)} class(es)."
            )
        self._learn(features, positions == 1)
        return self

    def decision_function(self, X: Any) -> Array:
        check_is_fitted(self)
        return self._margin(validate_data(self, X, dtype=np.float64, reset=False))

    def predict(self, X: Any) -> Array:
        positive = self.decision_function(X) > 0
        return self.classes_[positive.astype(np.int64)]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags
