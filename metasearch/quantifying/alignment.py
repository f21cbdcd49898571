"""Retention time alignment: putting runs that share ions on a common time scale.

Each run is fitted to the mean of the others, so the work is linear in the number of runs. The shared ions to which a
run is fitted are its anchors.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metasearch.arrays import Array

FEWEST_ANCHORS = 3
_FEWEST_FOR_A_SLOPE, _FEWEST_IN_A_WINDOW = 20, 10
_SHARES_OF_ANCHORS = (0.3, 0.1, 0.0)
"""The shares of a run's ions that must be anchors, tried in turn so that the runs that share most are aligned first."""
_LEAST_SLOPE, _FAR = 0.02, 1e6


@dataclass(frozen=True)
class Warp:
    """An increasing, piecewise linear map from a run's own retention time to the common one, given by its knots."""

    own: Array
    common: Array

    @classmethod
    def fit(cls, own: Array, common: Array) -> "Warp":
        """Fit a robust straight line to the pairs of times, and correct it by running medians of its residuals."""
        order = np.argsort(own)
        own, common, half = own[order], common[order], len(own) // 2
        spans = own[half : 2 * half] - own[:half]
        slopes = (common[half : 2 * half] - common[:half])[spans > 0] / spans[spans > 0]
        slope = max(float(np.median(slopes)), _LEAST_SLOPE) if 2 * len(slopes) >= _FEWEST_FOR_A_SLOPE else 1.0
        size = min(max(int(1.5 * np.sqrt(len(own))), _FEWEST_IN_A_WINDOW), len(own))
        starts = np.linspace(0, len(own) - size, 1 + 2 * (len(own) - size) // size).astype(np.int64)
        windows = starts[:, None] + np.arange(size)
        knots, first = np.unique(np.median(own[windows], axis=1), return_index=True)
        bend = np.zeros(len(knots))
        for _ in range(3):
            bend += np.median((common - slope * own - np.interp(own, knots, bend))[windows[first]], axis=1)
        least = _LEAST_SLOPE * knots
        rising = np.maximum.accumulate(slope * knots + bend - least) + least
        ends = [knots[0] - _FAR, knots[-1] + _FAR], [rising[0] - slope * _FAR, rising[-1] + slope * _FAR]
        return cls(*(np.array([low, *inner, high]) for (low, high), inner in zip(ends, (knots, rising), strict=True)))

    def to_common(self, times: Array) -> Array:
        return np.interp(times, self.own, self.common)

    def to_own(self, times: Array) -> Array:
        return np.interp(times, self.common, self.own)


_UNCHANGED = Warp(np.array([-_FAR, _FAR]), np.array([-_FAR, _FAR]))


@dataclass(frozen=True)
class Aligned:
    """The alignment of one run."""

    warp: Warp
    misses: Array
    """For each anchor, its retention time minus the time that the other runs predict, in this run's seconds."""


def align(times: Mapping[str, pd.Series]) -> list[dict[str, Aligned]]:
    """Return the groups of two or more runs that can be put on a common time scale, with the alignment of each run.

    `times` has the retention times of each run, indexed by ion number.
    """
    left = dict(sorted(times.items(), key=lambda item: -len(item[1])))
    size = 1 + max((own.index.max() for own in times.values() if len(own)), default=0)
    scales = []
    while len(left) > 1:
        scale = _Scale(size)
        first = next(iter(left))
        scale.add(first, left.pop(first), _UNCHANGED)
        while any(scale.join(left, share) for share in _SHARES_OF_ANCHORS):
            pass
        scales += [scale.refined()] if len(scale.members) > 1 else []
    return scales


class _Scale:
    def __init__(self, ions: int) -> None:
        self.members: dict[str, tuple[pd.Series, Warp]] = {}
        self._total, self._count = np.zeros(ions), np.zeros(ions, np.int64)

    def add(self, run: str, times: pd.Series, warp: Warp, sign: int = 1) -> None:
        self.members[run] = times, warp
        self._total[times.index] += sign * warp.to_common(times.to_numpy())
        self._count[times.index] += sign

    def join(self, left: dict[str, pd.Series], share: float) -> bool:
        """Align and add the runs of `left` in which at least this share of the ions are anchors, and remove them from
        it.

        Return whether there were any.
        """
        before = len(left)
        for run, times in list(left.items()):
            if len((anchors := self._anchors(times))[0]) >= max(FEWEST_ANCHORS, share * len(times)):
                self.add(run, left.pop(run), Warp.fit(*anchors))
        return len(left) < before

    def refined(self) -> dict[str, Aligned]:
        """Fit each run again to the mean of all the others, and return the alignments. The first run's times stay."""
        aligned = {}
        for number, (run, (times, warp)) in enumerate(list(self.members.items())):
            self.add(run, times, warp, -1)
            own, common = self._anchors(times)
            warp = Warp.fit(own, common) if number else warp
            aligned[run] = Aligned(warp, own - warp.to_own(common))
            self.add(run, times, warp)
        return aligned

    def _anchors(self, times: pd.Series) -> tuple[Array, Array]:
        shared = times[self._count[times.index] > 0]
        return shared.to_numpy(), self._total[shared.index] / self._count[shared.index]
