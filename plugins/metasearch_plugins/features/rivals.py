"""Comparing a row with the others of its group."""

import numpy as np

from metasearch.plugin import Array, kernel


def best_rival(groups: Array, identities: Array, values: Array) -> Array:
    """For each row, the highest value among the rows of its group that have another identity; NaN if there is none."""
    return _best_rival(np.array(groups, np.int64), np.array(identities, np.int64), np.array(values, np.float64))


@kernel
def _best_rival(groups: Array, identities: Array, values: Array) -> Array:
    count = groups.max() + 1 if len(groups) else 0
    best, second, holder = np.full(count, -np.inf), np.full(count, -np.inf), np.full(count, -1, np.int64)
    for row in range(len(groups)):
        if values[row] > best[groups[row]]:
            best[groups[row]], holder[groups[row]] = values[row], identities[row]
    for row in range(len(groups)):
        if identities[row] != holder[groups[row]] and values[row] > second[groups[row]]:
            second[groups[row]] = values[row]
    rival = np.empty(len(groups))
    for row in range(len(groups)):
        value = second[groups[row]] if identities[row] == holder[groups[row]] else best[groups[row]]
        rival[row] = value if value > -np.inf else np.nan
    return rival


def lead_over_rivals(spectrum: Array, values: Array, floor: float) -> Array:
    """Each value less the best other value of its spectrum, or less `floor` if it stands alone."""
    return values - np.nan_to_num(best_rival(spectrum, np.arange(len(values)), values), nan=floor)
