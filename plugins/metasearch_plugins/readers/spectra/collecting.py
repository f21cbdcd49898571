"""From a stream of scans to tandem spectra, each with what its MS1 and MS3 scans say."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.plugin import Array, InputError, Ms1Scans, Spectra
from metasearch.plugin.reading import PeakLists, SpectrumFile
from metasearch_plugins.readers.spectra import native_ids
from metasearch_plugins.readers.spectra.centroiding import centroid, looks_like_profile, summed_peaks
from metasearch_plugins.readers.spectra.peak_lines import drain
from metasearch_plugins.readers.spectra.precursors import Precursor, distinct, numbered, tell_of_further
from metasearch_plugins.readers.spectra.tracing import Ms1Scan, Tracer, gathered, tidied

_COLUMNS = [
    "spectrum_id", "native_id", "title", "scan", "index", "precursor_mz", "charges", "retention_time", "isolation_low",
    "isolation_high", "activation", "analyser", "ion_mobility", "faims_voltage",
]  # fmt: skip
_SCANS_PER_BATCH = 2000
_MS1_PPM = {"FT": 10.0, "TOF": 25.0, "": 15.0}
_HEAVIEST_TAG = 310.0
_POSSIBLE_PARENTS = 200
_SAME_TARGET = 0.011  # older filter strings have two decimals


@dataclass(kw_only=True)
class Scan:
    id: str
    level: int
    """0 for what is no mass spectrum."""
    peaks: Callable[[], tuple[Array, ...]]
    """Decodes the m/z, intensity and perhaps ion mobility of each, which is wasted on a scan that is not wanted."""
    title: str = ""
    number: int = -1
    precursors: tuple[Precursor, ...] = ()
    retention_time: float = np.nan
    activation: str = ""
    analyser: str = ""
    ion_mobility: float = np.nan
    faims_voltage: float = 0.0
    parents: tuple[str, ...] = ()
    """The ids of the scans that its precursors were chosen from."""
    first_target: float = np.nan
    """The m/z that was isolated first, which an MS3 scan shares with its MS2 scan."""
    negative: bool = False
    centroided: bool = False
    narrow: bool = False
    """An MS1 scan of a few selected ions."""


class Collector:
    def __init__(self, path: Path, level: int, with_ms1: bool) -> None:
        self._path, self._level, self._with_ms1 = path, level, with_ms1 and level == 2
        self._rows: list[tuple[object, ...]] = []
        self._lengths = [0]
        self._mz, self._intensity = _Column(np.float64), _Column(np.float32)
        self._tracers: dict[float, Tracer] = defaultdict(Tracer)
        self._parents: deque[tuple[str, float, range]] = deque(maxlen=_POSSIBLE_PARENTS)
        self._ms3: dict[int, tuple[Array, Array]] = {}
        self._skipped: Counter[str] = Counter()
        self._tandem = self._traced = self._profiles = self._ms1_peaks = self._contradicted = 0
        self._ms3_with_target: Counter[bool] = Counter()

    def add(self, index: int, scan: Scan) -> None:
        if scan.negative:
            self._skipped["negative-mode"] += 1
        elif scan.level == self._level:
            self._add_tandem(index, scan)
        elif scan.level == 1 and self._with_ms1 and _shows_envelopes(scan):
            tracer = self._tracers[scan.faims_voltage]
            tracer.ppm = _MS1_PPM[scan.analyser]
            tracer.add_ms1(ms1 := Ms1Scan(scan.retention_time, *self._peaks(scan)))
            self._ms1_peaks += len(ms1.mz) * (scan.retention_time >= 0)
            self._traced += 1
        elif scan.level == 3 and self._level == 2 and (rows := self._parent_rows(scan)):
            self._add_ms3(rows, *self._peaks(scan)[:2])
        else:
            self._skipped[f"MS{scan.level}" if scan.level else "non-MS"] += 1

    def spectra(self, notify: Callable[[str], None]) -> Spectra:
        name, rows = self._path.name, self._rows
        ms1 = gathered([block for tracer in self._tracers.values() for block in tracer.finish()], len(rows))
        if ms1 is None and self._traced:
            self._skipped["MS1"] += self._traced
        if self._skipped:
            others = ", ".join(f"{count:,} {kind}" for kind, count in sorted(self._skipped.items()))
            notify(f"{name}: read {self._tandem:,} MS{self._level} spectra and passed over {others}.")
        if self._contradicted:
            notify(
                f"{name}: {self._contradicted:,} MS3 scans refer to a scan that has another precursor. They are tied "
                "to the MS2 scan that has their own, if there is one."
            )
        if self._profiles:
            notify(
                f"{name}: spectra in profile mode were centroided by their local maxima: {self._profiles:,}. "
                "The instrument maker's peak picking (in msconvert) is usually better."
            )
        tell_of_further(name, self._tandem, len(rows), notify)
        peaks = self._mz.whole(), self._intensity.whole(), np.cumsum(self._lengths)
        id_format = native_ids.format_of(str(rows[0][1]) if rows else "")
        file = SpectrumFile(id_format=id_format, ms1_peaks=self._ms1_peaks)
        return replace(
            Spectra.build(pd.DataFrame(rows, columns=_COLUMNS), *peaks), files={"": file}, ms1=ms1, ms3=self._linked()
        )

    def ms1_scans(self, scans: Iterable[Scan]) -> list[Ms1Scans]:
        by_voltage: dict[float, _Ms1Columns] = defaultdict(_Ms1Columns)
        for scan in scans:
            if scan.level == 1 and not scan.negative and _shows_envelopes(scan) and scan.retention_time >= 0:
                by_voltage[scan.faims_voltage].add(tidied(Ms1Scan(scan.retention_time, *self._peaks(scan))))
        return [own.whole(voltage) for voltage, own in by_voltage.items()]

    def _peaks(self, scan: Scan) -> tuple[Array, ...]:
        try:
            peaks = scan.peaks()
        except ValueError as error:
            raise InputError(str(error), self._path, f"spectrum '{scan.id}'") from None
        if len(peaks) == 3:
            return peaks if scan.level != self._level else summed_peaks(peaks[0], peaks[1], np.zeros(len(peaks[0])))[:2]
        if not scan.centroided and looks_like_profile(peaks[0]):
            self._profiles += scan.level == self._level
            return centroid(*peaks)
        return peaks

    def _add_tandem(self, index: int, scan: Scan) -> None:
        mz, intensity = self._peaks(scan)[:2]
        first = len(self._rows)
        for position, ion in enumerate(distinct(scan.precursors)):
            if self._with_ms1:
                tracer = self._tracers[scan.faims_voltage]
                tracer.add_tandem(len(self._rows), scan.retention_time, ion.mz, ion.window, scan.ion_mobility)
            self._mz.add(mz)
            self._intensity.add(intensity)
            self._lengths.append(len(mz))
            named = numbered(scan.id, position), scan.id, scan.title, scan.number, index
            taken = scan.retention_time, *ion.window, scan.activation, scan.analyser, scan.ion_mobility
            self._rows.append((*named, ion.mz, ion.charges, *taken, scan.faims_voltage))
        self._parents.appendleft((scan.id, scan.first_target, range(first, len(self._rows))))
        self._tandem += 1

    def _parent_rows(self, scan: Scan) -> range | None:
        """The scan's reference decides, unless its own precursor contradicts it. Some files give only fragments as
        precursors, and those are alike only by chance."""
        named = [rows for name, _, rows in self._parents if name in scan.parents]
        alike = [rows for _, target, rows in self._parents if abs(target - scan.first_target) < _SAME_TARGET]
        self._ms3_with_target[bool(alike)] += 1
        if agreed := [rows for rows in named if rows in alike]:
            return agreed[0]
        if named and self._ms3_with_target[True] <= self._ms3_with_target[False]:
            return named[0]
        self._contradicted += any(scan.parents) and bool(named or alike)
        return alike[0] if alike else None

    def _add_ms3(self, rows: range, mz: Array, intensity: Array) -> None:
        kept = np.flatnonzero((mz < _HEAVIEST_TAG) & (intensity > 0) & (intensity < np.inf))
        kept = kept[np.argsort(mz[kept], kind="stable")]
        if rows[0] not in self._ms3 or intensity[kept].sum() > self._ms3[rows[0]][1].sum():
            self._ms3 |= dict.fromkeys(rows, (mz[kept], intensity[kept]))

    def _linked(self) -> PeakLists | None:
        if not self._ms3:
            return None
        rows, lengths = sorted(self._ms3), np.zeros(len(self._rows) + 1, np.int64)
        mz, intensity = ([self._ms3[row][at] for row in rows] for at in (0, 1))
        lengths[1:][rows] = list(map(len, mz))
        return PeakLists(drain(mz, np.float64), drain(intensity, np.float32), np.cumsum(lengths))


def _shows_envelopes(scan: Scan) -> bool:
    """An ion trap does not resolve isotopes, and one step of a mobility ramp holds too few ions."""
    return scan.analyser != "ion trap" and not scan.narrow and not scan.ion_mobility > 0


class _Column:
    """Small arrays are joined in batches: memory that is freed in small pieces does not return to the system."""

    def __init__(self, dtype: type) -> None:
        self._dtype = dtype
        self._batches: list[Array] = []
        self._latest: list[Array] = []

    def add(self, values: Array) -> None:
        self._latest.append(values)
        if len(self._latest) == _SCANS_PER_BATCH:
            self._batches.append(drain(self._latest, self._dtype))

    def whole(self) -> Array:
        self._batches += self._latest
        return drain(self._batches, self._dtype)


class _Ms1Columns:
    def __init__(self) -> None:
        self._times: list[float] = []
        self._lengths: list[int] = []
        self._mz, self._intensity, self._has_mobility = _Column(np.float32), _Column(np.float32), False

    def add(self, scan: Ms1Scan) -> None:
        mz, intensity = scan.mz, scan.intensity
        if scan.mobility is not None:
            self._has_mobility, (mz, intensity, _) = True, summed_peaks(mz, intensity, np.zeros(len(mz)))
        self._times.append(scan.time)
        self._lengths.append(len(mz))
        self._mz.add(mz.astype(np.float32))
        self._intensity.add(intensity.astype(np.float32))

    def whole(self, voltage: float) -> Ms1Scans:
        times = np.array(self._times)
        peaks = PeakLists(self._mz.whole(), self._intensity.whole(), np.cumsum([0, *self._lengths]))
        if (np.diff(times) < 0).any():
            peaks = peaks.take(np.argsort(times, kind="stable"))
        return Ms1Scans(
            times=np.sort(times), **vars(peaks), faims_voltage=voltage, summed_over_mobility=self._has_mobility
        )
