import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from metasearch.model.competition import best_of_each
from metasearch.model.fdr import q_values
from metasearch.model.posterior import error_probabilities


@given(st.lists(st.tuples(st.integers(0, 12), st.booleans()), max_size=60))
def test_q_values_follow_the_definition_with_ties(rows):
    def rate(threshold):
        labels = [is_decoy for score, is_decoy in rows if score >= threshold]
        return min((sum(labels) + 1) / max(len(labels) - sum(labels), 1), 1)

    expected = [min(rate(other) for other, _ in rows if other <= score) for score, _ in rows]
    scores, is_decoy = np.array([row[0] for row in rows], float), np.array([row[1] for row in rows], bool)
    assert q_values(scores, is_decoy) == pytest.approx(expected)


def test_the_winner_of_a_tie_does_not_depend_on_row_order():
    groups, scores, tiebreak = np.array([0, 0, 0, 1]), np.array([1.0, 1.0, 0.5, np.nan]), np.array([3, 7, 9, 1])
    assert best_of_each(groups, scores, tiebreak).tolist() == [1]
    assert best_of_each(groups[::-1], scores[::-1], tiebreak[::-1]).tolist() == [2]


def test_error_probabilities_recover_a_known_mixture():
    rng = np.random.default_rng(1)
    scores = np.concatenate([rng.normal(3, 1, 20_000), rng.normal(0, 1, 40_000)])
    is_decoy = np.arange(len(scores)) >= 40_000
    truth = norm.pdf(scores) / (norm.pdf(scores) + norm.pdf(scores, 3))
    estimate = error_probabilities(scores, is_decoy)
    assert np.abs(estimate - truth).mean() < 0.02
    assert estimate.min() > 0
    assert (np.diff(estimate[np.argsort(scores)]) <= 1e-12).all()


def test_our_logistic_regression_agrees_with_scikit_learns():
    from sklearn.linear_model import LogisticRegression
    from sklearn.preprocessing import scale

    from metasearch_plugins.learners.estimators import ScaledLogistic

    rng = np.random.default_rng(1)
    labels = rng.integers(2, size=400)
    features = (rng.normal(size=(400, 4)) + np.outer(labels, [4, 1, 0, 0])) * [1, 10, 100, 0.1]
    theirs = LogisticRegression(C=1 / 12, tol=1e-8).fit(scale(features), labels).decision_function(scale(features))
    assert ScaledLogistic(12).fit(features, labels).decision_function(features) == pytest.approx(theirs, abs=0.01)
