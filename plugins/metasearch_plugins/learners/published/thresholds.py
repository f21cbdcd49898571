"""Filtering by a threshold on each of several scores, with the thresholds found by search."""

from itertools import combinations

import numpy as np
from scipy.stats import rankdata

from metasearch.plugin import Array
from metasearch_plugins.learners.published.binary import BinaryClassifier
from metasearch_plugins.learners.published.binning import cut_points, to_bins

_BINS = 64
_PRICES = (1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 20.0, 50.0, 100.0)
"""Positives that one accepted negative costs. Each price gives a filter, from lenient to strict."""


class ThresholdClassifier(BinaryClassifier):
    """A ladder of filters, each with the most positives for its price of a negative.

    The search is exhaustive for two scores. With more, it re-places two thresholds at a time until none moves.
    A row's margin is set by the strictest filter that it passes; the best single score orders the rows within a rung.
    """

    def __init__(self, n_scores: int = 6) -> None:
        self.n_scores = n_scores

    def _learn(self, features: Array, positive: Array) -> None:
        ranks = rankdata(features, axis=0)
        separation = ranks[positive].mean(axis=0) - ranks[~positive].mean(axis=0)
        self.columns_ = np.argsort(-np.abs(separation), kind="stable")[: self.n_scores]
        self.signs_ = np.where(separation[self.columns_] < 0, -1.0, 1.0)
        scores = features[:, self.columns_] * self.signs_
        self.centre_, self.spread_ = scores[:, 0].mean(), scores[:, 0].std() or 1.0
        cuts = cut_points(scores, positive, _BINS)
        bins = to_bins(scores, cuts).astype(np.int64)
        floors = [_search(bins, np.where(positive, 1.0, -price)) for price in _PRICES]
        limits = [np.concatenate([[-np.inf], cut, np.full(_BINS - len(cut), np.inf)]) for cut in cuts]
        self.thresholds_ = np.array([[limit[at] for limit, at in zip(limits, row, strict=True)] for row in floors])

    def _margin(self, features: Array) -> Array:
        scores = features[:, self.columns_] * self.signs_
        rung = np.zeros(len(scores))
        for height, thresholds in enumerate(self.thresholds_, 1):
            rung[(scores > thresholds).all(axis=1)] = height
        return rung - 0.5 + np.arctan((scores[:, 0] - self.centre_) / self.spread_) / np.pi


def _search(bins: Array, worth: Array) -> Array:
    """For each score, the lowest bin to accept so that the accepted rows are worth the most."""
    floors = np.zeros(len(bins), np.int64)
    pairs = list(combinations(range(len(bins)), 2)) or [(0, 0)]
    best, side = worth.sum(), _BINS + 1
    while True:
        before = best
        for first, second in pairs:
            others = floors.copy()
            others[[first, second]] = 0
            passing = (bins >= others[:, None]).all(axis=0)
            grid = np.bincount(bins[first, passing] * side + bins[second, passing], worth[passing], side * side)
            from_here_up = grid.reshape(side, side)[::-1, ::-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1]
            if from_here_up.max() > best:
                best = from_here_up.max()
                floors[first], floors[second] = divmod(int(from_here_up.argmax()), side)
        if best == before:
            return floors
