"""The peaks of many scans on one rising axis: a key is the scan's number times SPAN, plus the m/z."""

import numpy as np

from metasearch.plugin import Array

SPAN = 2.0**15


def nearest_key(keys: Array, wanted: Array, share: Array | float) -> Array:
    """Its position, or -1 if it is further off than this share of the m/z."""
    if not len(keys):
        return np.full(wanted.shape, -1)
    at = np.searchsorted((keys[1:] + keys[:-1]) / 2, wanted)
    return np.where(np.abs(keys[at] - wanted) <= wanted % SPAN * share, at, -1)
