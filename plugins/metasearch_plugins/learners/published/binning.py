"""Features as one byte each, so that the best split comes from a histogram and not from a sort."""

import numpy as np

from metasearch.plugin import Array

MOST_BINS = 256


def cut_points(features: Array, positive: Array, bins: int = MOST_BINS) -> list[Array]:
    """For each column, rising values that lie between its distinct values.

    Each class places half of them at its own quantiles: right matches are few, and sit in the tail of the rest.
    """
    cuts = []
    for column in features.T:
        classes = np.sort(column[positive]), np.sort(column[~positive])
        distinct = np.unique(column)
        below = np.arange(len(distinct) - 1)
        if len(distinct) > bins:
            quantiles = [values[np.linspace(0, len(values) - 1, bins // 2 - 1).astype(np.int64)] for values in classes]
            below = np.unique(np.searchsorted(distinct, np.concatenate(quantiles)).clip(0, len(distinct) - 2))
        cuts.append(distinct[below] / 2 + distinct[below + 1] / 2)
    return cuts


def to_bins(features: Array, cuts: list[Array]) -> Array:
    """Columns by rows. A value is in bin i or lower exactly when it is at most cut i."""
    return np.array([np.searchsorted(cut, column) for cut, column in zip(cuts, features.T, strict=True)], np.uint8)
