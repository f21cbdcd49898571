"""The alternating decision tree of Freund and Mason, as a scikit-learn classifier."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.utils.validation import check_is_fitted

from metasearch.plugin import Array, kernel
from metasearch_plugins.learners.published.binary import BinaryClassifier
from metasearch_plugins.learners.published.binning import MOST_BINS, cut_points, to_bins
from metasearch_plugins.learners.published.rules import Rule, RuleTree


class ADTreeClassifier(BinaryClassifier):
    """Boosting in which each round hangs one rule from any prediction node so far.

    The rule chosen has the least Z = 2 sqrt(W+ W-) on each of its sides, plus the weight of the rows that do not
    reach it. A node predicts ln((W+ + 1) / (W- + 1)) / 2. The fitted model is `tree_`.
    """

    def __init__(self, n_rules: int = 10) -> None:
        self.n_rules = n_rules

    def _learn(self, features: Array, positive: Array) -> None:
        cuts = cut_points(features, positive)
        bins = to_bins(features, cuts)
        weights = np.ones(len(positive))

        def add_node(rows: Array) -> float:
            against, towards = np.bincount(positive[rows], weights[rows], 2)
            value = 0.5 * float(np.log((towards + 1) / (against + 1)))
            weights[rows] *= np.where(positive[rows], np.exp(-value), np.exp(value))
            nodes.append(rows)
            return value

        nodes: list[Array] = []
        root, rules = add_node(np.arange(len(positive))), []
        for _ in range(self.n_rules):
            splits = [_best_split(bins, positive, weights, rows) for rows in nodes]
            parent = int(np.argmax([gain for gain, _, _ in splits]))
            gain, column, last_bin = splits[parent]
            if gain <= 0:
                break
            rows = nodes[parent]
            low = bins[column, rows] <= last_bin
            rules.append(Rule(parent, column, float(cuts[column][last_bin]), add_node(rows[low]), add_node(rows[~low])))
        self.tree_ = RuleTree(root, tuple(rules))

    def _margin(self, features: Array) -> Array:
        return self.tree_.margin(features)

    def predict_proba(self, X: Any) -> Array:
        """Boosting's margin estimates half of the log-odds."""
        probability = expit(2 * self.decision_function(X))
        return np.column_stack([1 - probability, probability])

    def rules_text(self, names: Sequence[str] | None = None) -> str:
        check_is_fitted(self)
        if names is None:
            names = getattr(self, "feature_names_in_", [f"x{column}" for column in range(self.n_features_in_)])
        return self.tree_.text(names)


@kernel
def _best_split(bins: Array, positive: Array, weights: Array, rows: Array) -> tuple[float, int, int]:
    """How far the best rule on these rows lowers Z, its column, and the last bin on its left."""
    best, best_column, best_bin = 0.0, 0, 0
    for column in range(len(bins)):
        histogram = np.zeros((MOST_BINS, 2))
        for row in rows:
            histogram[bins[column, row], 1 if positive[row] else 0] += weights[row]
        against = towards = left_against = left_towards = 0.0
        last = 0
        for position in range(MOST_BINS):
            against, towards = against + histogram[position, 0], towards + histogram[position, 1]
            if histogram[position, 0] + histogram[position, 1] > 0:
                last = position
        for position in range(last):
            left_against, left_towards = left_against + histogram[position, 0], left_towards + histogram[position, 1]
            right_product = max((against - left_against) * (towards - left_towards), 0.0)
            gain = against + towards - 2 * (np.sqrt(left_against * left_towards) + np.sqrt(right_product))
            if gain > best and left_against + left_towards > 0:
                best, best_column, best_bin = gain, column, position
    return best, best_column, best_bin
