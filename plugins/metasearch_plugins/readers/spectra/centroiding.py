"""Profile spectra to peaks."""

import numpy as np

from metasearch.plugin import Array

_FEWEST_POINTS = 20
_WIDEST_STEP = 0.35


def looks_like_profile(mz: Array) -> bool:
    """Whether most points lie on an even, fine grid. Converters' own flags are often wrong."""
    if len(mz) < _FEWEST_POINTS:
        return False
    steps = np.diff(mz)
    even = (np.abs(np.diff(steps)) < 0.1 * steps[1:]) & (steps[1:] < _WIDEST_STEP)
    return bool(even.mean() > 0.5)


def centroid(mz: Array, intensity: Array) -> tuple[Array, Array]:
    """Each local maximum, at the weighted mean m/z of the points above half its height."""
    steps = np.diff(mz)
    # Files leave out the empty stretches, so a long step also ends a peak.
    gap = steps > 2.5 * np.minimum(np.append(steps[1:], np.inf), np.append(np.inf, steps[:-1]))
    rises = np.diff(intensity) > 0
    valley = rises & ~np.append(True, rises[:-1] | gap[:-1])
    begins = np.append(True, gap | valley)
    starts, peak = np.flatnonzero(begins), np.cumsum(begins) - 1
    height = np.maximum.reduceat(intensity, starts)
    weight = np.maximum(intensity - height[peak] / 2, 0).astype(np.float64)
    real = height > 0
    return np.add.reduceat(weight * mz, starts)[real] / np.add.reduceat(weight, starts)[real], height[real]
