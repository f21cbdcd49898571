"""Posterior error probabilities, estimated from the share of decoys among the best matches."""

import numpy as np

from metasearch.arrays import Array, kernel

_LARGEST_DECOY_SHARE = 0.5


def error_probabilities(scores: Array, is_decoy: Array) -> Array:
    """The chance that a target with this score is wrong: d / (1 - d), where d is the share of decoys at that score.

    d is an isotonic fit with one more decoy at the very top, the same "+ 1" as in the FDR, so that no match is certain.
    Its steps are then joined by straight lines between their centres.
    """
    if not len(scores):
        return np.zeros(0)
    _, level, size = np.unique(-scores, return_inverse=True, return_counts=True)
    decoys, weights = np.bincount(level, is_decoy.astype(np.float64)), size.astype(np.float64)
    decoys[0] += 1
    weights[0] += 1
    step_decoys, step_weights = _pool_violators(decoys, weights)
    ends = np.cumsum(step_weights)
    centres = ends - step_weights / 2
    if len(ends) > 1:
        # The first step is long and low, and a line from its centre to the next would overstate it.
        centres[0] = max(centres[0], ends[0] - step_weights[1] / 2)
    steps = np.minimum(step_decoys / step_weights, _LARGEST_DECOY_SHARE)
    share = np.interp(np.cumsum(weights) - weights / 2, centres, steps)
    return np.asarray(share / (1 - share))[level]


@kernel
def _pool_violators(decoys: Array, weights: Array) -> tuple[Array, Array]:
    """Merge neighbouring bins until decoys / weights increases: the pool-adjacent-violators algorithm.

    SciPy has it too, but behind an import that costs half a second.
    """
    decoys, weights, last = decoys.copy(), weights.copy(), 0
    for row in range(1, len(decoys)):
        last += 1
        decoys[last], weights[last] = decoys[row], weights[row]
        while last and decoys[last - 1] * weights[last] >= decoys[last] * weights[last - 1]:
            last -= 1
            decoys[last] += decoys[last + 1]
            weights[last] += weights[last + 1]
    return decoys[: last + 1], weights[: last + 1]
