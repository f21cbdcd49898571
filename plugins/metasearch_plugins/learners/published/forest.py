"""A random forest on binned features.

PepArML trains a forest for each fold and iteration. scikit-learn's sorts the rows at every node, which is too slow
for that.
"""

from typing import Any

import numpy as np
from scipy.special import xlogy
from sklearn.utils import check_random_state

from metasearch.plugin import Array, kernel
from metasearch_plugins.learners.published.binary import BinaryClassifier
from metasearch_plugins.learners.published.binning import MOST_BINS, cut_points, to_bins

# A node is (column, last bin on the left, left child). The right child follows the left; a leaf is (_LEAF, vote, 0).
_LEAF = -1


class BinnedForestClassifier(BinaryClassifier):
    """Unpruned trees on bootstrap samples, split by entropy. The margin is the log-odds of the votes.

    `out_of_bag_margin_` scores each training row by the trees that did not see it.
    """

    def __init__(self, n_estimators: int = 100, max_features: float = 0.25, random_state: Any = None) -> None:
        self.n_estimators = n_estimators
        self.max_features = max_features
        self.random_state = random_state

    def _learn(self, features: Array, positive: Array) -> None:
        rng = np.random.default_rng(check_random_state(self.random_state).randint(2**31))
        self.cuts_ = cut_points(features, positive)
        bins, count = to_bins(features, self.cuts_), len(positive)
        tried = max(round(self.max_features * len(bins)), 1)
        n_log_n = xlogy(np.arange(count + 1), np.arange(count + 1))
        votes, voters = np.zeros((2, count), np.int64)
        self.trees_ = []
        for _ in range(self.n_estimators):
            copies = np.bincount(rng.integers(count, size=count), minlength=count)
            tree = _grow(bins, positive, copies, np.flatnonzero(copies), tried, n_log_n, int(rng.integers(2**31)))
            _add_votes(tree, bins, np.flatnonzero(copies == 0), votes)
            voters += copies == 0
            self.trees_.append(tree)
        self.out_of_bag_margin_ = self._log_odds(np.where(voters > 0, votes / np.maximum(voters, 1), 0.5))

    def _margin(self, features: Array) -> Array:
        bins, rows = to_bins(features, self.cuts_), np.arange(len(features))
        votes = np.zeros(len(rows), np.int64)
        for tree in self.trees_:
            _add_votes(tree, bins, rows, votes)
        return self._log_odds(votes / len(self.trees_))

    def _log_odds(self, share: Array) -> Array:
        half_a_vote = 0.5 / len(self.trees_)
        return np.log((share + half_a_vote) / (1 - share + half_a_vote))


@kernel
def _grow(bins: Array, positive: Array, copies: Array, rows: Array, tried: int, n_log_n: Array, seed: int) -> Array:
    np.random.seed(seed)
    nodes, spans = np.zeros((2 * len(rows), 3), np.int32), np.zeros((2 * len(rows), 2), np.int64)
    histogram, columns = np.zeros((MOST_BINS, 2), np.int64), np.arange(len(bins))
    spans[0, 1], node, size = len(rows), 0, 1
    while node < size:
        start, end = spans[node, 0], spans[node, 1]
        own = rows[start:end]
        total = towards = 0
        for row in own:
            total, towards = total + copies[row], towards + copies[row] * positive[row]
        least, column, last_bin = np.inf, _LEAF, int(2 * towards > total)
        for attempt in range(len(columns) if 0 < towards < total else 0):
            if attempt >= tried and column != _LEAF:
                break
            pick = np.random.randint(attempt, len(columns))
            columns[attempt], columns[pick] = columns[pick], columns[attempt]
            cost, cut = _best_cut(bins[columns[attempt]], positive, copies, own, total, towards, histogram, n_log_n)
            if cost < least:
                least, column, last_bin = cost, columns[attempt], cut
        nodes[node, 0], nodes[node, 1] = column, last_bin
        if column != _LEAF:
            middle = start
            for position in range(start, end):
                if bins[column, rows[position]] <= last_bin:
                    rows[middle], rows[position] = rows[position], rows[middle]
                    middle += 1
            nodes[node, 2] = size
            spans[size, 0], spans[size, 1], spans[size + 1, 0], spans[size + 1, 1] = start, middle, middle, end
            size += 2
        node += 1
    return nodes[:size].copy()


@kernel
def _best_cut(
    bins: Array, positive: Array, copies: Array, rows: Array, total: int, towards: int, histogram: Array, n_log_n: Array
) -> tuple[float, int]:
    """The least entropy left by a cut of one column, and that cut. It leaves `histogram` empty, as it found it."""
    lowest, highest = MOST_BINS, 0
    for row in rows:
        position = int(bins[row])
        histogram[position, 0] += copies[row]
        histogram[position, 1] += copies[row] * positive[row]
        lowest, highest = min(lowest, position), max(highest, position)
    least, cut, previous = np.inf, 0, lowest
    left = left_towards = 0
    for position in range(lowest, highest + 1):
        if not histogram[position, 0]:
            continue
        if left:
            right, right_towards = total - left, towards - left_towards
            cost = n_log_n[left] - n_log_n[left_towards] - n_log_n[left - left_towards]
            cost += n_log_n[right] - n_log_n[right_towards] - n_log_n[right - right_towards]
            if cost < least:
                least, cut = cost, (previous + position - 1) // 2
        left, left_towards = left + histogram[position, 0], left_towards + histogram[position, 1]
        histogram[position, 0], histogram[position, 1], previous = 0, 0, position
    return least, cut


@kernel
def _add_votes(nodes: Array, bins: Array, rows: Array, votes: Array) -> None:
    for row in rows:
        node = 0
        while nodes[node, 0] != _LEAF:
            node = nodes[node, 2] + (bins[nodes[node, 0], row] > nodes[node, 1])
        votes[row] += nodes[node, 1]
