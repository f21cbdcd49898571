"""Lists of peaks that have no precursor information, such as MS3 scans or reporter ions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from metasearch.arrays import Array, offsets_from, ragged_take


@dataclass(frozen=True)
class PeakLists:
    """Many peak lists in flat arrays. List i has the peaks `offsets[i]:offsets[i + 1]`, sorted by m/z."""

    mz: Array
    intensity: Array
    offsets: Array

    @classmethod
    def none(cls, lists: int) -> "PeakLists":
        return cls(np.zeros(0), np.zeros(0, np.float32), np.zeros(lists + 1, np.int64))

    @classmethod
    def concatenate(cls, parts: Sequence["PeakLists"]) -> "PeakLists":
        return cls(
            np.concatenate([part.mz for part in parts]),
            np.concatenate([part.intensity for part in parts]),
            offsets_from(np.concatenate([np.diff(part.offsets) for part in parts])),
        )

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def take(self, rows: Array) -> "PeakLists":
        flat, offsets = ragged_take(self.offsets, rows)
        return PeakLists(self.mz[flat], self.intensity[flat], offsets)

    def between(self, low: float, high: float) -> "PeakLists":
        kept = np.flatnonzero((self.mz >= low) & (self.mz <= high))
        return PeakLists(self.mz[kept], self.intensity[kept], np.searchsorted(kept, self.offsets))
