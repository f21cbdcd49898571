"""Bruker timsTOF .d folders (ddaPASEF), through opentimstdf. A precursor's frames are summed into one spectrum."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from metasearch.plugin import Array, InputError, charge_bits
from metasearch_plugins.readers.spectra import acquisition, vendor
from metasearch_plugins.readers.spectra.collecting import Scan
from metasearch_plugins.readers.spectra.precursors import Precursor
from metasearch_plugins.readers.spectra.scans import ScanReader

_INDEX = "analysis.tdf"
_MS1, _DDA_PASEF, _DIA_PASEF = 0, 8, 9
_KNOWN_TO_WORK, _LAST_TESTED_YEAR = ("timsTOF Pro", "timsTOF Pro 2", "timsTOF SCP"), "2022"


class BrukerReader(ScanReader):
    """Bruker timsTOF .d folders, taken by ddaPASEF."""

    name = "bruker"

    def recognises(self, head: str) -> bool:
        return False

    def recognises_path(self, path: Path) -> bool:
        return path.is_dir() and (path / _INDEX).is_file()

    def scans(self, path: Path) -> Iterator[Scan]:
        opentimstdf = vendor.library("opentimstdf", path)
        with vendor.failures_of(path):
            run = opentimstdf.Reader(str(path))
            frames = run.frames()
            _check(run, {frame.msms_type for frame in frames}, path)
            yield from _scans(run, frames, path)

    def doubts(self, path: Path) -> list[str]:
        stated = vendor.library("opentimstdf", path).Reader(str(path)).metadata()
        if stated.instrument_name not in _KNOWN_TO_WORK:
            return [vendor.untested(f"those of the {stated.instrument_name}", "opentimstdf")]
        if (stated.acquisition_date_time or "")[:4] > _LAST_TESTED_YEAR:
            return [vendor.untested(f"those taken after {_LAST_TESTED_YEAR}", "opentimstdf")]
        return []


def _check(run: Any, kinds: set[int], path: Path) -> None:
    if _DIA_PASEF in kinds:
        raise InputError("this is diaPASEF, and data-independent acquisition (DIA) is not supported", path)
    if kinds - {_MS1, _DDA_PASEF}:
        raise InputError(f"it has tandem spectra that were not taken by ddaPASEF. {vendor.CONVERT}", path)
    if run.mz_calibration_model() != "tables":
        reason = run.mz_calibration_fallback_reason()
        raise InputError(f"opentimstdf cannot use its m/z calibration ({reason}). {vendor.CONVERT}", path)


def _scans(run: Any, frames: list[Any], path: Path) -> Iterator[Scan]:
    calibration = run.calibration()
    windows = {frame.id: run.pasef_msms_info_for_frame(frame.id) for frame in frames if frame.msms_type == _DDA_PASEF}
    last_frame = {window.precursor_id: frame for frame, own in windows.items() for window in own}
    pieces: dict[int, list[Array]] = defaultdict(list)
    for frame in frames:
        if frame.msms_type == _MS1:
            yield _scan(frame, 1, f"frame={frame.id} scan=1", vendor.failures_of(path)(partial(_points, run, frame)))
            continue
        points = np.array(_points(run, frame))
        steps = np.rint((points[2] - calibration.im_intercept) / calibration.im_slope)
        for window in windows[frame.id]:
            own = pieces[window.precursor_id]
            own.append(points[:, (steps >= window.scan_num_begin) & (steps < window.scan_num_end)])
            if last_frame[window.precursor_id] == frame.id:
                joined = np.hstack(pieces.pop(window.precursor_id))
                scan = _scan(frame, 2, f"frame={frame.id} scan={window.scan_num_begin}", partial(tuple, joined))
                ion, half = run.precursor(window.precursor_id), window.isolation_width / 2
                mz = ion.monoisotopic_mz or ion.largest_peak_mz
                isolated = acquisition.isolation_window(window.isolation_mz, half, half, mz)
                scan.precursors = (Precursor(mz, charge_bits([ion.charge or 0]), isolated),)
                scan.number, scan.activation = ion.id, "CID"
                scan.ion_mobility = calibration.im_intercept + calibration.im_slope * ion.scan_number
                yield scan


def _scan(frame: Any, level: int, name: str, peaks: Any) -> Scan:
    negative = frame.polarity_symbol == "-"
    return Scan(id=name, level=level, peaks=peaks, retention_time=frame.time, analyser="TOF", negative=negative)


def _points(run: Any, frame: Any) -> tuple[Array, Array, Array]:
    points = run.decode_spectrum(frame)
    if frame.num_peaks and not len(points.mz):
        raise ValueError(f"frame {frame.id} has lost its peaks")
    return points.mz, points.intensity, points.inv_mobility
