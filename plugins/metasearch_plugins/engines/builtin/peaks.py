"""What each peak of a spectrum says for itself, before any peptide is tried."""

from typing import NamedTuple

import numpy as np

from metasearch.plugin import AMMONIA, ISOTOPE_STEP, WATER, Array, SearchSettings, Spectra, kernel
from metasearch.plugin.ions import CARBON_MONOXIDE
from metasearch_plugins.matching import OCCUPIED_BAND, Peaks, strongest_peaks

COMPANIONS = (
    "has an isotope at 1+", "has an isotope at 2+", "has an isotope at 3+", "is an isotope",
    "has a loss at 1+", "has a loss at 2+", "is a loss", "has an a ion",
)  # fmt: skip
"""The bits of `PreparedSpectra.companions`."""

_MOST_PEAKS = 300
_NEIGHBOURHOOD = 50.0
_UNRESOLVED_ISOTOPES = 0.15
# A companion counts only if its rank times the tolerance in daltons is below this; a fainter one is often chance.
_FAINTEST = 50.0
# How far above a peak to look, whether for its isotope or for its parent, and the bit that it and the other get.
_GAPS = np.array([ISOTOPE_STEP, ISOTOPE_STEP / 2, ISOTOPE_STEP / 3, WATER, AMMONIA, WATER / 2, CARBON_MONOXIDE])
_ISOTOPE_GAPS = 3
_LIGHTER_GETS = np.array([1, 2, 4, 64, 64, 64, 0])
_HEAVIER_GETS = np.array([8, 8, 0, 16, 16, 32, 128])


class PreparedSpectra(NamedTuple):
    peaks: Peaks
    charge: Array
    breakage: Array
    surprise: Array
    """By peak: -log of the chance that a random ion meets a peak at least this tall hereabouts."""
    log_rank: Array
    companions: Array


def queries_of(
    spectra: Spectra, rows: Array, charge: Array, breakage: Array, search: SearchSettings
) -> PreparedSpectra:
    peaks = strongest_peaks(spectra, rows, charge, breakage, search, _MOST_PEAKS)
    as_tall, companions = np.empty(len(peaks.mz), np.float32), np.zeros(len(peaks.mz), np.uint8)
    _look_around(peaks, as_tall, companions)
    window = 2 * search.fragment_tol.in_daltons(peaks.mz.astype(np.float32))
    chance = (as_tall + 0.5) / (2 * _NEIGHBOURHOOD) * window / np.minimum(window + OCCUPIED_BAND, 1.0)
    log_rank = np.log(40 / (peaks.rank.astype(np.float32) + 5))
    return PreparedSpectra(peaks, charge, breakage, -np.log(np.minimum(chance, 1.0)), log_rank, companions)


@kernel
def _look_around(peaks: Peaks, as_tall: Array, companions: Array) -> None:
    mz, height, one = peaks.mz, peaks.height, np.uint64(1)
    for query in range(len(peaks.offsets) - 1):
        first, after = np.uint64(peaks.offsets[query]), np.uint64(peaks.offsets[query + 1])
        low = high = first
        for at in range(first, after):
            while mz[low] < mz[at] - _NEIGHBOURHOOD:
                low += one
            while high < after and mz[high] <= mz[at] + _NEIGHBOURHOOD:
                high += one
            count = 0
            for near in range(low, high):
                count += height[near] >= height[at]
            as_tall[at] = count

        for gap in range(len(_GAPS)):
            if 0 < gap < _ISOTOPE_GAPS and peaks.daltons + peaks.ppm * 700e-6 > _UNRESOLVED_ISOTOPES:
                continue
            peak = other = first
            while max(peak, other) < after:  # one walk through both, without a branch that cannot be foreseen
                width, miss = mz[other] * peaks.ppm * 1e-6 + peaks.daltons, mz[other] - mz[peak] - _GAPS[gap]
                if abs(miss) <= 0.7 * width and other != peak:
                    ratio = (height[other] / height[peak]) ** 2
                    if gap < _ISOTOPE_GAPS:
                        fits = ratio < 0.4 + mz[peak] * (gap + 1) / 1200
                    else:
                        fits = peaks.rank[peak] * width < _FAINTEST and (ratio > 1 or _LIGHTER_GETS[gap] == 0)
                    companions[peak] |= _LIGHTER_GETS[gap] * fits
                    companions[other] |= _HEAVIER_GETS[gap] * fits
                peak, other = peak + np.uint64(miss >= 0), other + np.uint64(miss < 0)
