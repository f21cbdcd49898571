"""How much a match to each peak of a spectrum is worth."""

import numpy as np

from metasearch.plugin import AMMONIA, ISOTOPE_STEP, WATER, Array, kernel
from metasearch_plugins.engines.builtin import weights
from metasearch_plugins.matching import top_fragment_charge

_MAX_PEAKS = 400
_NEIGHBOURHOOD = 50.0
_CARBON_MONOXIDE = 27.994915
# Fragments crowd into a band of about this width around each whole mass, so a narrow window is luckier than it looks.
_BAND = 0.25
_UNRESOLVED_ISOTOPES = 0.15
_AT_PRECURSOR = 0.02


def strongest_peaks(mz: Array, intensity: Array, offsets: Array, precursor_mz: Array) -> tuple[Array, ...]:
    """The m/z, intensity, intensity rank (from 0) and offsets of the peaks worth matching."""
    owner = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    usable = (intensity > 0) & np.isfinite(intensity) & (mz > 0) & np.isfinite(mz)
    usable &= np.abs(mz - precursor_mz[owner]) > _AT_PRECURSOR
    mz, intensity, owner = mz[usable], intensity[usable].astype(np.float32), owner[usable]
    # The bits of a positive float rise with it, so one sort of whole numbers ranks every spectrum's peaks.
    order = np.argsort(owner << 32 | (2**31 - 1 - intensity.view(np.int32)), kind="stable")
    rank = np.empty(len(mz), np.int64)
    rank[order] = np.arange(len(mz)) - np.searchsorted(owner, np.arange(len(offsets)))[owner]
    kept = rank < _MAX_PEAKS
    return mz[kept], intensity[kept], rank[kept], np.searchsorted(owner[kept], np.arange(len(offsets)))


@kernel
def peak_worth(mz: Array, intensity: Array, rank: Array, precursor_charge: int, ppm: float, daltons: float) -> Array:
    """By peak, series (b, y) and ion charge (to 3)."""
    worth = np.zeros((len(mz), 2, 4), np.float64)
    shared = _prominence(mz, intensity, rank, ppm, daltons)
    for charge in range(1, max(top_fragment_charge(precursor_charge), 2) + 1):
        isotope = _partners(mz, ISOTOPE_STEP / charge, ppm, daltons)
        water, ammonia = _partners(mz, WATER / charge, ppm, daltons), _partners(mz, AMMONIA / charge, ppm, daltons)
        carbonyl = _partners(mz, _CARBON_MONOXIDE / charge, ppm, daltons)
        for peak in range(len(mz)):
            width = mz[peak] * ppm * 1e-6 + daltons
            tallest_isotope = intensity[peak] * (0.4 + mz[peak] * charge / 1200)
            resolved = charge == 1 or width < _UNRESOLVED_ISOTOPES
            if isotope[peak] >= 0 and resolved and intensity[isotope[peak]] < tallest_isotope:
                worth[peak, 1, charge] += weights.HAS_ISOTOPE
                shared[isotope[peak]] += weights.IS_ISOTOPE * (charge < 3)
            # A faint companion is often there by chance.
            credit = 1 - min(rank[peak] * width / 100, 1.0)
            for parent in (water[peak], ammonia[peak]):
                if parent >= 0 and intensity[parent] > intensity[peak]:
                    worth[parent, 1, charge] += weights.HAS_LOSS * credit
                    worth[peak, 1, charge] += weights.IS_LOSS
            if carbonyl[peak] >= 0:
                worth[carbonyl[peak], 0, charge] += weights.HAS_A_ION * credit
    for peak in range(len(mz)):
        for charge in range(1, 4):
            worth[peak, 1, charge] += shared[peak]
            worth[peak, 0, charge] += worth[peak, 1, charge]
    return worth


@kernel
def _prominence(mz: Array, intensity: Array, rank: Array, ppm: float, daltons: float) -> Array:
    """Mostly the surprise: -log of the chance that a random ion meets a peak at least this tall hereabouts."""
    prominence = np.empty(len(mz), np.float64)
    low = high = 0
    for peak in range(len(mz)):
        while mz[low] < mz[peak] - _NEIGHBOURHOOD:
            low += 1
        while high < len(mz) and mz[high] <= mz[peak] + _NEIGHBOURHOOD:
            high += 1
        as_tall = 0
        for other in range(low, high):
            as_tall += intensity[np.uint64(other)] >= intensity[peak]
        window = 2 * (mz[peak] * ppm * 1e-6 + daltons)
        chance = min((as_tall + 0.5) / (2 * _NEIGHBOURHOOD) * window / min(window + _BAND, 1.0), 1.0)
        prominence[peak] = -weights.SURPRISE * np.log(chance) + weights.RANK * np.log(40 / (rank[peak] + 5))
    return prominence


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
