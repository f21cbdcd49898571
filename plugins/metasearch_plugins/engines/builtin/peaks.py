"""How much a match to each peak of a spectrum is worth."""

import numpy as np

from metasearch.plugin import AMMONIA, ISOTOPE_STEP, WATER, Array, kernel

_MAX_PEAKS = 400
_NEIGHBOURHOOD = 50.0
_CARBON_MONOXIDE = 27.994915
# Fragments crowd into a band of about this width around each whole mass, so a narrow window is luckier than it looks.
_BAND = 0.25

(
    _SURPRISE, _RANK, _HEIGHT, _Y_HEIGHT, _MULTIPLE_SURPRISE, _ISOTOPE, _OTHER_ISOTOPE, _IS_ISOTOPE, _LOSS, _IS_LOSS,
    _A_ION,
) = range(11)  # fmt: skip


def strongest_peaks(mz: Array, intensity: Array, offsets: Array, precursor_mz: Array) -> tuple[Array, ...]:
    """The m/z, intensity, intensity rank (from 0) and offsets of the peaks worth matching."""
    owner = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    usable = (intensity > 0) & np.isfinite(intensity) & (mz > 0) & np.isfinite(mz)
    usable &= np.abs(mz - precursor_mz[owner]) > 0.02
    mz, intensity, owner = mz[usable], intensity[usable].astype(np.float32), owner[usable]
    # The bits of a positive float rise with it, so one sort of whole numbers ranks every spectrum's peaks.
    order = np.argsort(owner << 32 | (2**31 - 1 - intensity.view(np.int32)), kind="stable")
    rank = np.empty(len(mz), np.int64)
    rank[order] = np.arange(len(mz)) - np.searchsorted(owner, np.arange(len(offsets)))[owner]
    kept = rank < _MAX_PEAKS
    return mz[kept], intensity[kept], rank[kept], np.searchsorted(owner[kept], np.arange(len(offsets)))


@kernel
def peak_worth(mz: Array, intensity: Array, rank: Array, ppm: float, daltons: float, weights: Array) -> Array:
    """By peak, series (b, y) and ion charge (to 3).

    The main term is the surprise: -log of the chance that a random ion meets a peak at least this tall here.
    """
    count = len(mz)
    worth = np.zeros((count, 2, 4), np.float64)
    tallest = 0.0
    for peak in range(count):
        tallest = max(tallest, intensity[peak])
    for charge in range(1, 4):
        isotope = _partners(mz, ISOTOPE_STEP / charge, ppm, daltons)
        for peak in range(count):
            # Isotopes closer than the tolerance are not resolved.
            if isotope[peak] >= 0 and mz[peak] * ppm * 1e-6 + daltons < (0.15 if charge > 1 else 1.0):
                ratio = intensity[isotope[peak]] / intensity[peak]
                if ratio < 0.4 + mz[peak] * charge / 1200:
                    for series in range(2):
                        for other in range(1, 4):
                            worth[peak, series, other] += weights[_ISOTOPE if other == charge else _OTHER_ISOTOPE]
                            worth[isotope[peak], series, other] += weights[_IS_ISOTOPE] * (charge < 3)
        water, ammonia = _partners(mz, WATER / charge, ppm, daltons), _partners(mz, AMMONIA / charge, ppm, daltons)
        carbonyl = _partners(mz, _CARBON_MONOXIDE / charge, ppm, daltons)
        for peak in range(count):
            for parent in (water[peak], ammonia[peak]):
                if parent >= 0 and intensity[parent] > intensity[peak]:
                    chance = min(rank[peak] * (mz[peak] * ppm * 1e-6 + daltons) / 100, 1.0)
                    for series in range(2):
                        worth[parent, series, charge] += weights[_LOSS] * (1 - chance)
                        worth[peak, series, charge] += weights[_IS_LOSS]
            if carbonyl[peak] >= 0:
                chance = min(rank[peak] * (mz[peak] * ppm * 1e-6 + daltons) / 100, 1.0)
                worth[carbonyl[peak], 0, charge] += weights[_A_ION] * (1 - chance)

    low = high = 0
    for peak in range(count):
        while mz[low] < mz[peak] - _NEIGHBOURHOOD:
            low += 1
        while high < count and mz[high] <= mz[peak] + _NEIGHBOURHOOD:
            high += 1
        as_tall = 0
        for other in range(low, high):
            as_tall += intensity[other] >= intensity[peak]
        window = 2 * (mz[peak] * ppm * 1e-6 + daltons)
        surprise = -np.log(min((as_tall + 0.5) / (2 * _NEIGHBOURHOOD) * window / min(window + _BAND, 1.0), 1.0))
        height = np.sqrt(intensity[peak] / tallest)
        shared = (
            weights[_SURPRISE] * surprise + weights[_RANK] * np.log(40 / (rank[peak] + 5)) + weights[_HEIGHT] * height
        )
        for series in range(2):
            for charge in range(1, 4):
                worth[peak, series, charge] += shared + weights[_Y_HEIGHT] * height * series
                worth[peak, series, charge] += weights[_MULTIPLE_SURPRISE] * surprise * (charge > 1)
    return worth


@kernel
def _partners(mz: Array, gap: float, ppm: float, daltons: float) -> Array:
    """For each peak, the one nearest to `gap` above it, or -1."""
    partners = np.empty(len(mz), np.int64)
    other = 0
    for peak in range(len(mz)):
        goal = mz[peak] + gap
        while other + 1 < len(mz) and abs(mz[other + 1] - goal) <= abs(mz[other] - goal):
            other += 1
        near = other != peak and abs(mz[other] - goal) <= 0.7 * (goal * ppm * 1e-6 + daltons)
        partners[peak] = other if near else -1
    return partners
