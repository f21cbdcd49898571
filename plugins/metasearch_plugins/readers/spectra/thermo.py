"""Thermo .raw files, through opentfraw. It misreads the scan descriptions of some files, and those are refused."""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from metasearch.plugin import Array, InputError, charge_bits
from metasearch_plugins.readers.spectra import acquisition, vendor
from metasearch_plugins.readers.spectra.centroiding import centroid
from metasearch_plugins.readers.spectra.collecting import Scan
from metasearch_plugins.readers.spectra.precursors import Precursor
from metasearch_plugins.readers.spectra.scans import ScanReader

_MAGIC = b"\x01\xa1F\x00i\x00n\x00n"
_ID = "controllerType=0 controllerNumber=1 scan={}"
_GAS_PHASE_SOURCE = re.compile(r" (EI|CI) ")
_LOWEST_MZ, _HIGHEST_MZ = 50.0, 20_000.0
_ARTEFACT = 1 << 20
"""Marks the small side peaks of a large one, which Thermo's own library leaves out."""
_WIDEST_ISOLATION = 30.0
_FARTHEST_MONOISOTOPIC, _MOST_STRAYS, _FEW_STRAYS = 5.0, 0.1, 2


class ThermoReader(ScanReader):
    """Thermo .raw files."""

    name = "thermo"

    def recognises(self, head: str) -> bool:
        return False

    def recognises_path(self, path: Path) -> bool:
        return vendor.starts_with(path, _MAGIC)

    def scans(self, path: Path) -> Iterator[Scan]:
        opentfraw = vendor.library("opentfraw", path)
        tandem = strays = 0
        with vendor.failures_of("opentfraw", path):
            raw = opentfraw.RawFile(str(path))
            for number in range(raw.first_scan, raw.last_scan + 1):
                record, trailer = raw.scan(number), raw.scan_parameters(number) or {}
                if sign := misreading(record, trailer):
                    raise _refusal(sign, path, f"scan {number}")
                scan = _scan(raw, record, trailer)
                if scan.level == 2:
                    tandem, strays = tandem + 1, strays + (scan.precursors[0].mz != record["precursor_mz"])
                yield scan
        if strays > max(_MOST_STRAYS * tandem, _FEW_STRAYS):
            raise _refusal(f"{strays:,} of {tandem:,} precursors lie far from what was isolated", path)


def misreading(record: Mapping[str, Any], trailer: Mapping[str, Any]) -> str:
    """What shows that a scan's description is wrong, or "". The trailer is stored apart from it, and is read right."""
    text = record["filter_string"] or ""
    if record["ms_level"] == 1 and not acquisition.read_filter(text).narrow:
        isolated = 0 < _number(trailer, "MS2 Isolation Width:") < _WIDEST_ISOLATION
        if isolated and _number(trailer, "Monoisotopic M/Z:") > 0:
            return "a scan that has a precursor comes out as MS1"
    if not 1 <= record["ms_level"] <= 10 or _GAS_PHASE_SOURCE.search(text):
        return f"a scan comes out as '{text}'"
    if record["ms_level"] == 2:
        for mz in record["precursor_mz"], _target(record):
            if not _LOWEST_MZ <= (mz or 0) <= _HIGHEST_MZ:
                return f"a precursor's m/z comes out as {mz or 0:g}"
    return ""


def _refusal(sign: str, path: Path, place: str | None = None) -> InputError:
    cause = f"opentfraw misreads this file's scan descriptions ({sign}), so it is not searched"
    return InputError(f"{cause}. Convert it to mzML with msconvert or ThermoRawFileParser", path, place)


def _number(trailer: Mapping[str, Any], key: str) -> float:
    return float(value) if isinstance(value := trailer.get(key), int | float) else 0.0


def _target(record: Mapping[str, Any]) -> float:
    """From the filter: opentfraw's own `isolation_target_mz` is often the monoisotopic m/z."""
    return acquisition.first_step(record["filter_string"] or "")[1] or record["isolation_target_mz"] or 0.0


def _scan(raw: Any, record: Mapping[str, Any], trailer: Mapping[str, Any]) -> Scan:
    astral = "Astral" in (raw.instrument_model or "")
    scan = Scan(
        id=_ID.format(record["scan_number"]),
        number=record["scan_number"],
        level=record["ms_level"],
        peaks=partial(_peaks, raw, record),
        retention_time=60 * record["retention_time"],
        activation=acquisition.activation_named(record["activation"] or ""),
        analyser=acquisition.analyser_named([record["analyzer"] or ("Astral" if astral else "")]),
        faims_voltage=record["faims_cv"] or 0.0,
        parents=(_ID.format(record["master_scan_number"]),) if record["master_scan_number"] else (),
        negative=record["polarity"] == "-",
        centroided=True,
        narrow=acquisition.read_filter(record["filter_string"] or "").narrow,
    )
    if scan.level > 1:
        target, half = _target(record), (record["isolation_width"] or np.nan) / 2
        mz = record["precursor_mz"] or target
        mz = mz if abs(mz - target) <= _FARTHEST_MONOISOTOPIC else target
        window = acquisition.isolation_window(target + _number(trailer, "MS2 Isolation Offset:"), half, half, mz)
        scan.precursors, scan.first_target = (Precursor(mz, charge_bits([record["charge"] or 0]), window),), target
    return scan


def _peaks(raw: Any, record: Mapping[str, Any]) -> tuple[Array, Array]:
    if not len(record["mz"]) and record["scan_mode"] == "profile":  # an ion trap stores no centroids beside it
        mz, intensity = raw.profile(record["scan_number"])
        order = np.argsort(mz, kind="stable")
        return centroid(mz[order], intensity[order]) if len(mz) > 2 else (mz, intensity)
    flags = raw.centroid_labels(record["scan_number"])["descriptor"]
    kept = flags & _ARTEFACT == 0 if len(flags) == len(record["mz"]) else slice(None)
    return record["mz"][kept], record["intensity"][kept]
