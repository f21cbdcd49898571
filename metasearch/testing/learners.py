"""Checks for learners."""

import numpy as np

from metasearch.host.kinds.learner import Learner
from metasearch.testing.verdict import checking, require

_ROWS = 1200
_LEAST_AUC = 0.85
_SCALES = np.array([0.01, 1000.0, 1.0, 1000.0, 0.0], np.float32)
"""The scale of each test feature. Real features are not normalised either: they can be tiny, large or constant."""


def check_learner(plugin: type[Learner] | Learner) -> None:
    """Check a learner on simulated features, and raise ConformanceError if it fails.

    It must learn an easy task from unscaled features, and give the same scores for the same seed.
    """
    from sklearn.metrics import roc_auc_score

    rng = np.random.default_rng(0)
    is_right = rng.random(_ROWS) < 0.35
    features = (rng.normal(size=(_ROWS, 5)) + np.outer(is_right, [3, 0.5, 0.5, 0, 0])).astype(np.float32) * _SCALES
    seen, unseen = slice(None, _ROWS // 2), slice(_ROWS // 2, None)
    with checking("learner", plugin) as learner:
        model, again = (learner.fit(features[seen].copy(), is_right[seen], np.random.default_rng(1)) for _ in range(2))
        scores = model(features[unseen].copy())
        same = np.allclose(scores, again(features[unseen].copy()), rtol=1e-9, atol=1e-9)
        require(same, "is not deterministic: pass `seed` to whatever draws random numbers")
        few = np.allclose(scores[:10], model(features[unseen][:10].copy()), rtol=1e-4, atol=1e-4)
        require(few, "scores a row differently when other rows are scored with it")
        auc = roc_auc_score(is_right[unseen], scores)
        require(auc >= _LEAST_AUC, f"reaches an AUC of only {auc:.2f} on an easy task: does it scale its input?")
