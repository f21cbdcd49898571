"""Information gain: how much a feature says about whether a match is right."""

import math

import numpy as np

from metasearch.arrays import Array

_MOST_BINS = 512


def information_gain(values: Array, is_right: Array) -> float:
    """Return the bits of information that a column gives about `is_right`.

    The column is first cut into intervals, with Fayyad and Irani's stopping rule.
    """
    if not len(values):
        return 0.0
    ordered = np.sort(values)
    edges = np.unique(ordered[np.linspace(0, len(values) - 1, _MOST_BINS).astype(np.int64)])
    cells = np.searchsorted(edges, values) * 2 + is_right
    counts = np.bincount(cells, minlength=2 * len(edges)).reshape(-1, 2)
    return max(float(_bits(counts.sum(axis=0)) - _bits_after_cutting(counts)) / len(values), 0.0)


def _bits(counts: Array) -> Array:
    """Return the entropy times the number of rows, given the count of each class along the last axis."""
    total = counts.sum(axis=-1, keepdims=True)
    return (counts * np.log2(np.maximum(total, 1) / np.maximum(counts, 1))).sum(axis=-1)


def _bits_after_cutting(counts: Array) -> float:
    whole = counts.sum(axis=0)
    before = float(_bits(whole))
    if len(counts) < 2 or before == 0:
        return before
    left = np.cumsum(counts[:-1], axis=0)
    after = _bits(left) + _bits(whole - left)
    cut = int(np.argmin(after))
    of_all, of_left, of_right = (
        np.count_nonzero(part) * _bits(part) / max(part.sum(), 1) for part in (whole, left[cut], whole - left[cut])
    )
    cost_of_the_cut = math.log2(whole.sum() - 1) + math.log2(7) - (of_all - of_left - of_right)
    if before - after[cut] <= cost_of_the_cut:
        return before
    return _bits_after_cutting(counts[: cut + 1]) + _bits_after_cutting(counts[cut + 1 :])
