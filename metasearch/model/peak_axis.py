"""Looking up ions in many spectra at once."""

import numpy as np

from metasearch.arrays import Array, kernel
from metasearch.model.spectra import Spectra

_MZ_ROOM = 2.0**15


class PeakAxis:
    """An index for finding peaks by spectrum and m/z.

    The peaks of all the spectra lie on one sorted axis, on which each spectrum's m/z values are shifted past those of
    the spectrum before it.
    """

    def __init__(self, spectra: Spectra) -> None:
        self._intensity, self._offsets = spectra.intensity, np.array(spectra.offsets, np.int64)
        self._axis = np.repeat(np.arange(len(spectra)) * _MZ_ROOM, np.diff(spectra.offsets))
        self._axis += spectra.mz.clip(0, _MZ_ROOM - 1)

    def matches(self, rows: Array, mz: Array, width: Array) -> tuple[Array, Array]:
        """Find the peaks within `width[i]` of `mz[i]` in the spectrum `rows[i]`.

        Return, for each i, the position of the first such peak in the spectra's `mz`, and the number of such peaks.
        """
        centre = rows * _MZ_ROOM + mz
        first, count = np.empty((2, len(centre)), np.int64)
        _find(self._axis, self._offsets[rows], self._offsets[rows + 1], centre - width, centre + width, first, count)
        return first, count

    def strongest(self, rows: Array, mz: Array, width: Array) -> Array:
        """Return the position of the most intense peak within `width[i]` of `mz[i]` in spectrum `rows[i]`, or -1."""
        first, count = self.matches(rows, mz, width)
        strongest = np.where(count > 0, first, -1)
        for step in range(1, count.max(initial=0)):
            ions = np.flatnonzero(count > step)
            taller = ions[self._intensity[first[ions] + step] > self._intensity[strongest[ions]]]
            strongest[taller] = first[taller] + step
        return strongest


@kernel
def _find(axis: Array, starts: Array, ends: Array, low: Array, high: Array, first: Array, count: Array) -> None:
    """For each ion, set `first` and `count` to the range of `axis[start:end]` that lies from `low` up to `high`."""
    for ion in range(len(low)):
        at, size = np.uint64(starts[ion]), np.uint64(ends[ion] - starts[ion])
        while size:  # a binary search without branches, since the processor could not predict them
            half = size >> np.uint64(1)
            at += (size - half) * np.uint64(axis[at + half] < low[ion])
            size = half
        first[ion], count[ion] = at, 0
        while first[ion] + count[ion] < ends[ion] and axis[first[ion] + count[ion]] < high[ion]:
            count[ion] += 1
