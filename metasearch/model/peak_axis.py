"""Looking up ions in many spectra at once."""

import numpy as np

from metasearch.arrays import Array
from metasearch.model.spectra import Spectra

_MZ_ROOM = 2.0**15


class PeakAxis:
    """The peaks of all the spectra on one rising axis."""

    def __init__(self, spectra: Spectra) -> None:
        self._intensity = spectra.intensity
        self._axis = np.repeat(np.arange(len(spectra)) * _MZ_ROOM, np.diff(spectra.offsets))
        self._axis += spectra.mz.clip(0, _MZ_ROOM - 1)

    def matches(self, rows: Array, mz: Array, width: Array) -> tuple[Array, Array]:
        """For each ion and its spectrum, the first peak within `width` and how many there are."""
        centre, width = rows * _MZ_ROOM + np.nan_to_num(mz), np.nan_to_num(width)
        first = np.searchsorted(self._axis, centre - width)
        return first, np.searchsorted(self._axis, centre + width) - first

    def strongest(self, rows: Array, mz: Array, width: Array) -> Array:
        """For each ion and its spectrum, the tallest peak within `width`, or -1."""
        first, count = self.matches(rows, mz, width)
        strongest = np.where(count > 0, first, -1)
        for step in range(1, count.max(initial=0)):
            ions = np.flatnonzero(count > step)
            taller = ions[self._intensity[first[ions] + step] > self._intensity[strongest[ions]]]
            strongest[taller] = first[taller] + step
        return strongest
