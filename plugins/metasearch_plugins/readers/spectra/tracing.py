"""From a stream of MS1 scans to the traces around each tandem spectrum, holding only a few scans at a time."""

from dataclasses import dataclass

import numpy as np

from metasearch.plugin import Array
from metasearch.plugin.reading import Ms1Traces
from metasearch_plugins.mz_keys import SPAN, nearest_key
from metasearch_plugins.readers.spectra.centroiding import summed_peaks
from metasearch_plugins.readers.spectra.peak_lines import drain

_SIDE = Ms1Traces.SCANS // 2
# Room for the lighter isotopes of an ion at the window's lower end, and for the heavier ones at its upper end.
_BELOW, _ABOVE = 2.1, 1.6
_UNKNOWN_HALF_WIDTH = 2.0
_MOST_TRACES = 96
_NEAREST_SECONDS, _FARTHEST_SECONDS, _CLOCK_SLACK = 10.0, 45.0, 1.0
_SAME_MOBILITY = 0.02
_SCANS_PER_BLOCK, _PEAKS_PER_BLOCK = 64, 2_000_000


@dataclass(frozen=True)
class Ms1Scan:
    time: float
    mz: Array
    intensity: Array
    mobility: Array | None = None
    """Of each peak, if the scan is a frame of an ion mobility instrument."""


class Tracer:
    """Give it the scans in the order in which they were taken. Each FAIMS voltage needs its own."""

    def __init__(self) -> None:
        self.ppm = 10.0
        """How far one ion's m/z strays from scan to scan."""
        self._scans: list[Ms1Scan] = []
        self._waiting: list[tuple[float, ...]] = []
        self._done: list[tuple[Array, Ms1Traces]] = []

    def add_ms1(self, scan: Ms1Scan) -> None:
        self._scans.append(tidied(scan))
        many = len(self._scans) >= _SCANS_PER_BLOCK or sum(len(each.mz) for each in self._scans) > _PEAKS_PER_BLOCK
        if many and len(self._scans) > 2 * _SIDE:
            self._trace(len(self._scans) - _SIDE)

    def add_tandem(self, row: int, time: float, mz: float, window: tuple[float, float], mobility: float) -> None:
        if mz > 0:
            low, high = window if window[0] > 0 else (mz - _UNKNOWN_HALF_WIDTH, mz + _UNKNOWN_HALF_WIDTH)
            covered = max(min(low, mz + 1) - _BELOW, 0), min(max(high, mz) + _ABOVE, SPAN - 1)
            self._waiting.append((len(self._scans), row, time, mobility, *covered))

    def finish(self) -> list[tuple[Array, Ms1Traces]]:
        """Rows and their traces, in blocks."""
        if self._scans:
            self._trace(len(self._scans))
        return self._done

    def _trace(self, last: int) -> None:
        """Deal with the spectra that have at most `last` scans before them, and let go of the scans only they need."""
        ready = np.array([each for each in self._waiting if each[0] <= last]).reshape(-1, 6)
        if len(ready):
            before, rows, time, mobility = ready[:, :4].T
            traces = _traces(self._scans, before.astype(np.int64), time, mobility, ready[:, 4:], self.ppm * 1e-6)
            self._done.append((rows.astype(np.int64), traces))
        spent = max(last + 1 - _SIDE, 0)
        self._waiting = [(each[0] - spent, *each[1:]) for each in self._waiting[len(ready) :]]
        del self._scans[:spent]


def gathered(blocks: list[tuple[Array, Ms1Traces]], spectra: int) -> Ms1Traces | None:
    """The blocks of all tracers as one. None if no spectrum has an MS1 scan beside it."""
    whole, at = Ms1Traces.none(spectra), 0
    mz, levels = [], []
    while blocks:
        rows, block = blocks.pop()
        whole.starts[rows], whole.stops[rows] = block.starts + at, block.stops + at
        whole.covered[rows], whole.times[rows] = block.covered, block.times
        mz.append(block.mz)
        levels.append(block.levels.ravel())
        at += len(block.mz)
    if not whole.present.any():
        return None
    flat = drain(mz, np.float32), drain(levels, np.uint16).reshape(-1, Ms1Traces.SCANS)
    return Ms1Traces(whole.starts, whole.stops, whole.covered, whole.times, *flat)


def tidied(scan: Ms1Scan) -> Ms1Scan:
    kept = np.flatnonzero((scan.intensity > 0) & (scan.intensity < np.inf) & (scan.mz > 0) & (scan.mz < SPAN))
    if (np.diff(scan.mz[kept]) < 0).any():
        kept = kept[np.argsort(scan.mz[kept], kind="stable")]
    mobility = None if scan.mobility is None else scan.mobility[kept].astype(np.float32)
    return Ms1Scan(scan.time, scan.mz[kept].astype(np.float64), scan.intensity[kept].astype(np.float32), mobility)


def _traces(
    scans: list[Ms1Scan], before: Array, time: Array, mobility: Array, covered: Array, tolerance: float
) -> Ms1Traces:
    steps = np.arange(-_SIDE, _SIDE)
    wanted = before[:, None] + steps
    times = np.array([scan.time for scan in scans])[wanted.clip(0, len(scans) - 1)] - time[:, None]
    times = np.where(np.isnan(times), steps + 0.5, times)
    # A file that is sorted by MS level, or cut from several stretches of a run, has neighbours that are none in time.
    in_order = times * np.sign(steps + 0.5) > -_CLOCK_SLACK
    usable = (wanted >= 0) & (wanted < len(scans)) & (np.abs(times) <= _FARTHEST_SECONDS) & in_order
    present = (usable & (np.abs(times) <= _NEAREST_SECONDS))[:, _SIDE - 1 : _SIDE + 1].any(axis=1)
    usable &= present[:, None]
    block = _Block(scans)
    peaks = [block.cut(np.where(usable[:, at], wanted[:, at], -1), covered, mobility) for at in range(2 * _SIDE)]

    # An ion that neither of the two nearest scans shows was not isolated.
    keys, heights = peaks[_SIDE - 1]
    later, later_heights = peaks[_SIDE]
    new = nearest_key(keys, later, tolerance) < 0
    keys, heights = np.concatenate([keys, later[new]]), np.concatenate([heights, later_heights[new]])
    keys = np.sort(keys[_strongest(keys // SPAN, heights)])

    intensity, shift = np.zeros((len(keys), 2 * _SIDE)), np.zeros(len(keys))
    for at, (own, own_heights) in enumerate(peaks):
        nearest = nearest_key(own, keys, tolerance)
        seen = np.flatnonzero(nearest >= 0)
        intensity[seen, at] = own_heights[nearest[seen]]
        shift[seen] += intensity[seen, at] * (own[nearest[seen]] - keys[seen])
    keys += shift / intensity.sum(axis=1)
    order = np.argsort(keys, kind="stable")
    offsets = np.searchsorted(keys[order], np.arange(len(before) + 1) * SPAN)
    return Ms1Traces(
        offsets[:-1],
        offsets[1:],
        np.where(present[:, None], covered, np.nan),
        np.where(usable, times, np.nan).astype(np.float32),
        (keys[order] % SPAN).astype(np.float32),
        Ms1Traces.to_levels(intensity[order]),
    )


class _Block:
    """Scans end to end."""

    def __init__(self, scans: list[Ms1Scan]) -> None:
        self._keys = np.concatenate([scan.mz + number * SPAN for number, scan in enumerate(scans)])
        self._intensity = np.concatenate([scan.intensity for scan in scans])
        mobilities = [scan.mobility for scan in scans if scan.mobility is not None]
        self._mobility = np.concatenate(mobilities) if len(mobilities) == len(scans) else None

    def cut(self, scans: Array, covered: Array, mobility: Array) -> tuple[Array, Array]:
        """From each spectrum's scan (-1 for none), the peaks in its range: keyed by spectrum, and their heights."""
        starts, stops = np.searchsorted(self._keys, scans[:, None] * SPAN + covered).T
        lengths = stops - starts
        owner = np.repeat(np.arange(len(scans)), lengths)
        flat = np.arange(len(owner)) + (stops - np.cumsum(lengths))[owner]
        keys, heights = self._keys[flat] + (owner - scans[owner]) * SPAN, self._intensity[flat]
        if self._mobility is None:
            return keys, heights
        kept = ~(np.abs(self._mobility[flat] / mobility[owner] - 1) > _SAME_MOBILITY)
        mz, heights, owner = summed_peaks(keys[kept] % SPAN, heights[kept], owner[kept])
        return owner * SPAN + mz, heights


def _strongest(owner: Array, heights: Array) -> Array:
    order = np.lexsort((-heights, owner))
    return order[np.arange(len(order)) - np.searchsorted(owner[order], owner[order]) < _MOST_TRACES]
