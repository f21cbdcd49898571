"""Posterior error probabilities from the decoys among the winners."""

import numpy as np

from metasearch.model.arrays import Array

_LARGEST_DECOY_SHARE = 0.5


def error_probabilities(scores: Array, is_decoy: Array) -> Array:
    """The chance that a target with this score is wrong: d / (1 - d), where d is the share of decoys at that score.

    d is an isotonic fit with one more decoy at the very top, the same "+ 1" as in the FDR, so that no match is certain.
    Its steps are then joined by straight lines between their centres.
    """
    from scipy.optimize import isotonic_regression

    if not len(scores):
        return np.zeros(0)
    _, level, size = np.unique(-scores, return_inverse=True, return_counts=True)
    decoys, weights = np.bincount(level, is_decoy.astype(np.float64)), size.astype(np.float64)
    decoys[0] += 1
    weights[0] += 1
    fit = isotonic_regression(decoys / weights, weights=weights)
    edges = np.concatenate([[0], np.cumsum(weights)])
    centres = (edges[fit.blocks[:-1]] + edges[fit.blocks[1:]]) / 2
    steps = np.minimum(fit.x[fit.blocks[:-1]], _LARGEST_DECOY_SHARE)
    # The first step is long and low, and a line from its centre to the next would overstate it: start at its far end.
    centres[0] = max(
        centres[0], edges[fit.blocks[1]] - (edges[fit.blocks[min(2, len(steps))]] - edges[fit.blocks[1]]) / 2
    )
    share = np.interp(edges[:-1] + weights / 2, centres, steps)
    return (share / (1 - share))[level]
