"""False discovery rates from target-decoy competition."""

import numpy as np

from metasearch.arrays import Array


def q_values(scores: Array, is_decoy: Array) -> Array:
    """Return each row's q-value: the lowest (D + 1) / T over all score thresholds that accept it, capped at 1.

    D and T count the decoys and the targets that a threshold accepts. Equal scores are accepted together.
    """
    order = np.argsort(-scores)
    ranked, result = scores[order], np.empty(len(order))
    result[order] = monotone_rates(is_decoy[order], np.append(ranked[:-1] != ranked[1:], True)[: len(order)])
    return result


def monotone_rates(is_decoy: Array, may_end: Array, unseen: Array | float = 1.0, decoys: int = 1) -> Array:
    """Return the q-values of rows that are sorted best first.

    A row's q-value is the lowest (D + unseen) / T over all cut-offs that include it, where D and T count the decoys and
    the targets down to the cut-off. `may_end` marks the rows after which the list may be cut. `unseen` is added to the
    decoy count: normally 1, or else a number for each row. With several `decoys` for each target, the rate is divided
    by their number.
    """
    wrong = np.cumsum(is_decoy)
    targets = np.arange(1, len(wrong) + 1) - wrong
    rate = np.where(may_end, np.minimum((wrong + unseen) / (decoys * np.maximum(targets, 1)), 1.0), np.inf)
    return np.minimum.accumulate(rate[::-1])[::-1]
