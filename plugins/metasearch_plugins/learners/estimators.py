import numpy as np
from sklearn.linear_model import LogisticRegression


class ScaledLogistic:
    def __init__(self, penalty):
        self.penalty = penalty

    def _s(self, X):
        return np.clip((X - self.m) / self.s, -6, 6)

    def fit(self, X, y):
        self.m = X.mean(0)
        self.s = X.std(0) + 1e-6
        self.e = LogisticRegression(C=1 / self.penalty, solver="newton-cholesky", tol=1e-3).fit(
            self._s(X).astype(float), y
        )
        return self

    def decision_function(self, X):
        return self.e.decision_function(self._s(X))


class MeanOf:
    def __init__(self, e):
        self.e = e

    def fit(self, X, y):
        for e in self.e:
            e.fit(X, y)
        return self

    def decision_function(self, X):
        return np.mean([e.decision_function(X) for e in self.e], axis=0)
