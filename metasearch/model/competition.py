"""Picking the best of a group without looking at labels or at row order."""

import numpy as np

from metasearch.arrays import Array, kernel


def best_of_each(groups: Array, scores: Array, tiebreak: Array) -> Array:
    """Return the position of the highest score in each group, in the order of the groups.

    Groups are small whole numbers. Of equal scores, the one with the higher `tiebreak` wins. NaN never wins.
    """
    groups = np.array(groups, np.int64)
    best = np.full(groups.max(initial=-1) + 1, -1, np.int64)
    _best_of_each(groups, np.array(scores, np.float64), np.array(tiebreak, np.uint64), best)
    return best[best >= 0]


@kernel
def _best_of_each(groups: Array, scores: Array, tiebreak: Array, best: Array) -> None:
    for row in range(len(groups)):
        if np.isnan(scores[row]):
            continue
        held = best[groups[row]]
        if held < 0 or scores[row] > scores[held] or (scores[row] == scores[held] and tiebreak[row] > tiebreak[held]):
            best[groups[row]] = row


def scramble(values: Array, seed: int) -> Array:
    """A seeded 64-bit hash of each whole number (SplitMix64)."""
    mixed = np.asarray(values).astype(np.uint64) + np.uint64((seed + 1) * 0x9E3779B97F4A7C15 % 2**64)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))
