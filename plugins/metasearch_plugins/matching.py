"""The fragment-matching kernel, shared by the features, the built-in engine and the report."""

import numpy as np

from metasearch.plugin import PROTON, RESIDUE_MASS, WATER, Array, kernel

MAX_FRAGMENT_MZ = 6000.0


def new_peak_index(ppm: float, daltons: float) -> tuple[Array, float]:
    """An empty table from m/z bins to peaks, for one spectrum at a time, and its bins per unit of m/z."""
    bins_per_mz = 4.0 / max(daltons + ppm * 500e-6, 0.008)
    return np.full(int(MAX_FRAGMENT_MZ * bins_per_mz) + 2, -1, np.int32), bins_per_mz


@kernel
def index_peaks(index: Array, bins_per_mz: float, mz: Array, priority: Array, ppm: float, daltons: float) -> None:
    """Point each bin at the peak of highest priority whose tolerance window covers the bin's centre."""
    for peak in range(len(mz)):
        low, high = _window(mz[peak], bins_per_mz, ppm, daltons, len(index))
        for position in range(low, high):
            if index[position] < 0 or priority[peak] > priority[index[position]]:
                index[position] = peak


@kernel
def clear_peaks(index: Array, bins_per_mz: float, mz: Array, ppm: float, daltons: float) -> None:
    """Undo `index_peaks`, touching only the bins that it set."""
    for peak in range(len(mz)):
        low, high = _window(mz[peak], bins_per_mz, ppm, daltons, len(index))
        index[low:high] = -1


@kernel
def _window(mz: float, bins_per_mz: float, ppm: float, daltons: float, size: int) -> tuple[int, int]:
    width = mz * ppm * 1e-6 + daltons
    return max(int((mz - width) * bins_per_mz + 0.5), 0), min(int((mz + width) * bins_per_mz + 0.5), size - 1)


@kernel
def find_peak(index: Array, bins_per_mz: float, mz: float) -> int:
    """The peak that matches this m/z, or -1."""
    # Out of range lands on the last bin, which stays empty. A branch here would cost a reference count per call.
    return index[min(np.uint64(int(mz * bins_per_mz)), np.uint64(len(index) - 1))]


@kernel
def fill_ladder(ladder: Array, residues: Array, deltas: Array, n_term: float, c_term: float) -> float:
    """Set `ladder[i]` to the neutral mass of b(i + 1), and return the peptide's; y is the peptide's less b's."""
    mass = np.float64(n_term)
    for i in range(len(residues)):
        mass += RESIDUE_MASS[residues[i]] + deltas[i]
        ladder[i] = mass
    return mass + c_term + WATER


@kernel
def ion_mz(neutral_mass: float, charge: int) -> float:
    return neutral_mass / charge + PROTON


@kernel
def top_fragment_charge(precursor_charge: int) -> int:
    return min(max(precursor_charge - 1, 1), 3)
