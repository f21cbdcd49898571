"""False discovery rates from target-decoy competition."""

import numpy as np

from metasearch.arrays import Array


def q_values(scores: Array, is_decoy: Array) -> Array:
    """The lowest (D + 1) / T over all thresholds that accept the row, capped at 1. Equal scores pass together."""
    order = np.argsort(-scores)
    ranked, result = scores[order], np.empty(len(order))
    result[order] = monotone_rates(is_decoy[order], np.append(ranked[:-1] != ranked[1:], True)[: len(order)])
    return result


def monotone_rates(is_decoy: Array, may_end: Array, unseen: Array | float = 1.0, decoys: int = 1) -> Array:
    """For rows that come best first, the lowest (D + unseen) / T of the lists that hold each and end where they may.
    With several `decoys` for each target, it is divided by their number."""
    wrong = np.cumsum(is_decoy)
    targets = np.arange(1, len(wrong) + 1) - wrong
    rate = np.where(may_end, np.minimum((wrong + unseen) / (decoys * np.maximum(targets, 1)), 1.0), np.inf)
    return np.minimum.accumulate(rate[::-1])[::-1]
