"""The MS1 signal around each tandem spectrum. The whole MS1 scans are not stored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from metasearch.arrays import Array, ragged_ranges

_LEVELS_PER_DOUBLING = 1024
_INTENSITY_OF_LEVEL = (np.exp2(np.arange(2**16) / _LEVELS_PER_DOUBLING) - 1).astype(np.float32)


@dataclass(frozen=True)
class Ms1Traces:
    """The MS1 traces of many spectra. A trace is one m/z in or near a spectrum's isolation window, followed through the
    MS1 scans around the spectrum.

    Spectrum i has the traces `starts[i]:stops[i]`, sorted by m/z. Copies of a spectrum share them.
    """

    SCANS: ClassVar[int] = 8
    """The number of MS1 scans in a trace. Half of them come before the spectrum, and half after."""

    starts: Array
    stops: Array
    covered: Array
    """For each spectrum, the lowest and the highest m/z in which traces were sought. NaN for a spectrum without MS1."""
    times: Array
    """The time of each MS1 scan (column) in seconds after its spectrum (row). NaN where there is no such scan."""
    mz: Array
    """The m/z of each trace, in float32."""
    levels: Array
    """The intensity of each trace (row) in each scan (column), encoded in two bytes by `to_levels`. The method
    `intensities` decodes it."""

    @classmethod
    def none(cls, spectra: int) -> "Ms1Traces":
        """Return the traces of this many spectra that have no MS1 scans."""
        zeros = np.zeros(spectra, np.int64)
        covered, times = np.full((spectra, 2), np.nan), np.full((spectra, cls.SCANS), np.nan, np.float32)
        return cls(zeros, zeros.copy(), covered, times, np.zeros(0, np.float32), np.zeros((0, cls.SCANS), np.uint16))

    @classmethod
    def concatenate(cls, parts: Sequence["Ms1Traces"]) -> "Ms1Traces":
        owners = list({id(part.mz): part for part in parts if len(part.mz)}.values()) or [parts[0]]
        first = np.cumsum([0, *(len(owner.mz) for owner in owners)])
        shift = {id(owner.mz): at for owner, at in zip(owners, first, strict=False)}
        return cls(
            np.concatenate([part.starts + shift.get(id(part.mz), 0) for part in parts]),
            np.concatenate([part.stops + shift.get(id(part.mz), 0) for part in parts]),
            np.concatenate([part.covered for part in parts]),
            np.concatenate([part.times for part in parts]),
            np.concatenate([owner.mz for owner in owners]) if len(owners) > 1 else owners[0].mz,
            np.concatenate([owner.levels for owner in owners]) if len(owners) > 1 else owners[0].levels,
        )

    @staticmethod
    def to_levels(intensities: Array) -> Array:
        """Encode intensities as 16-bit integers on a logarithmic scale, which is accurate to 0.04%."""
        return np.rint(np.log2(1 + intensities) * _LEVELS_PER_DOUBLING).clip(0, 2**16 - 1).astype(np.uint16)

    @property
    def present(self) -> Array:
        """Whether each spectrum has MS1 scans around it, even if they have no peaks near its precursor."""
        return np.isfinite(self.covered[:, 0])

    def take(self, rows: Array) -> "Ms1Traces":
        return replace(
            self, starts=self.starts[rows], stops=self.stops[rows], covered=self.covered[rows], times=self.times[rows]
        )

    def compacted(self) -> "Ms1Traces":
        """Return a copy without the traces that no spectrum refers to, such as those left over after `take`."""
        traces, offsets = ragged_ranges(self.starts, self.stops - self.starts)
        return replace(self, starts=offsets[:-1], stops=offsets[1:], mz=self.mz[traces], levels=self.levels[traces])

    def traces_of(self, rows: Array) -> tuple[Array, Array]:
        """Return the indices of the traces of these spectra as one flat array, and each spectrum's offset in it."""
        return ragged_ranges(self.starts[rows], self.stops[rows] - self.starts[rows])

    def intensities(self, traces: Array) -> Array:
        """Return the intensity of each of these traces (row) in each scan (column), with 0 where there is no peak."""
        return _INTENSITY_OF_LEVEL[self.levels[traces]]
