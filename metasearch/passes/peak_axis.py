"""Looking up ions in many spectra at once."""

import numpy as np

from metasearch.arrays import Array
from metasearch.chemistry.tolerance import Tolerance
from metasearch.model.spectra import Spectra

_MZ_ROOM = 2.0**15


class PeakAxis:
    """The peaks of all the spectra on one rising axis."""

    def __init__(self, spectra: Spectra, tolerance: Tolerance) -> None:
        self._tolerance = tolerance
        self._axis = np.repeat(np.arange(len(spectra)) * _MZ_ROOM, np.diff(spectra.offsets))
        self._axis += spectra.mz.clip(0, _MZ_ROOM - 1)

    def matches(self, rows: Array, mz: Array) -> tuple[Array, Array]:
        """For each ion and its spectrum, the first peak within the tolerance and how many there are."""
        mz = np.nan_to_num(mz)
        centre, width = rows * _MZ_ROOM + mz, self._tolerance.in_daltons(mz)
        first = np.searchsorted(self._axis, centre - width)
        return first, np.searchsorted(self._axis, centre + width) - first
