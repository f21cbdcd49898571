"""Thermo .raw files, through opentfraw. It misreads the scan descriptions of some files, and those are refused."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from metasearch.plugin import ISOTOPE_STEP, Array, InputError, charge_bits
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
_OFFSET, _MONOISOTOPIC = "MS2 Isolation Offset:", "Monoisotopic M/Z:"
_SAMPLED_SCANS, _FILTER_ROUNDING = 500, 0.015
_MORE_THAN_A_TRAILER, _ENOUGH_ALIKE = 32_768, 20
# The families in opentfraw's test files of which it misreads none.
_KNOWN_TO_WORK = re.compile(r"LTQ Orbitrap.*|Orbitrap (Elite|Velos.*|Fusion|Exploris.*)|Q Exactive.*")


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
        with vendor.failures_of(path):
            if _ends_in_zeros(path) or _has_lost_its_last_trailer(raw := opentfraw.RawFile(str(path))):
                raise InputError(f"it ends in zeros where its last scans should be. {vendor.DAMAGED}", path)
            with_offset = filters_include_offset(_offset_precursors(raw))
            for number in range(raw.first_scan, raw.last_scan + 1):
                record, trailer = raw.scan(number), raw.scan_parameters(number) or {}
                if sign := misreading(record, trailer):
                    raise _refusal(sign, path, f"scan {number}")
                scan = _scan(raw, record, vendor.failures_of(path)(partial(_peaks, raw, record)))
                if scan.level > 1:
                    scan.precursors, scan.first_target = (precursor(record, trailer, with_offset),), _target(record)
                if scan.level == 2:
                    tandem, strays = tandem + 1, strays + _is_stray(record)
                yield scan
        if strays > max(_MOST_STRAYS * tandem, _FEW_STRAYS):
            raise _refusal(f"{strays:,} of {tandem:,} precursors lie far from what was isolated", path)

    def doubts(self, path: Path) -> list[str]:
        model = vendor.library("opentfraw", path).RawFile(str(path)).instrument_model or "unnamed instrument"
        return [] if _KNOWN_TO_WORK.fullmatch(model) else [vendor.untested(f"those of the {model}", "opentfraw")]


def _ends_in_zeros(path: Path) -> bool:
    """A copy is made at its full length, and filled from the start."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _MORE_THAN_A_TRAILER, 0))
        return not any(file.read())


def _has_lost_its_last_trailer(raw: Any) -> bool:
    """The trailers end the file. The last has lost values if it turns to zeros sooner than any other of its kind."""

    def filled(number: int) -> int:
        return len(np.trim_zeros([bool(value) for value in (raw.scan_parameters(number) or {}).values()], "b"))

    def kind(number: int) -> str:
        return re.split(r"[\d\[]", raw.scan_filter(number) or "")[0]

    if not raw.scan_parameters(raw.last_scan):
        return False
    last, own = filled(raw.last_scan), kind(raw.last_scan)
    alike = (filled(number) for number in range(raw.first_scan, raw.last_scan) if kind(number) == own)
    first = list(islice(alike, _ENOUGH_ALIKE))
    return last == 0 or (len(first) == _ENOUGH_ALIKE and all(other > last for other in chain(first, alike)))


def _offset_precursors(raw: Any) -> Iterator[tuple[float, float, float, float]]:
    for number in range(raw.first_scan, raw.last_scan + 1, raw.num_scans // _SAMPLED_SCANS + 1):
        trailer = raw.scan_parameters(number) or {}
        offset, monoisotopic, charge = (_number(trailer, key) for key in (_OFFSET, _MONOISOTOPIC, "Charge State:"))
        if offset and monoisotopic > 0 and charge:
            yield _target(raw.scan(number)), offset, monoisotopic, charge


def filters_include_offset(precursors: Iterable[tuple[float, float, float, float]]) -> bool:
    """From each one's filter m/z, isolation offset, monoisotopic m/z and charge. A method chooses whether the filter
    gives the picked peak or the window's centre, and the picked peak is one of the precursor's isotopes."""

    def is_isotope(mz: float, monoisotopic: float, charge: float) -> bool:
        steps = max(round((mz - monoisotopic) * charge / ISOTOPE_STEP), 0)
        return abs(mz - monoisotopic - steps * ISOTOPE_STEP / charge) < _FILTER_ROUNDING

    return sum(is_isotope(mz - offset, *ion) - is_isotope(mz, *ion) for mz, offset, *ion in precursors) >= 0


def precursor(record: Mapping[str, Any], trailer: Mapping[str, Any], filter_includes_offset: bool) -> Precursor:
    target, offset, half = _target(record), _number(trailer, _OFFSET), (record["isolation_width"] or np.nan) / 2
    picked = target - offset * filter_includes_offset
    is_stated = record["precursor_mz"] and not _is_stray(record) and (not offset or _number(trailer, _MONOISOTOPIC) > 0)
    mz = record["precursor_mz"] if is_stated else picked
    window = acquisition.isolation_window(picked + offset, half, half, mz)
    return Precursor(mz, charge_bits([record["charge"] or 0]), window)


def _is_stray(record: Mapping[str, Any]) -> bool:
    return bool(abs((record["precursor_mz"] or 0) - _target(record)) > _FARTHEST_MONOISOTOPIC)


def misreading(record: Mapping[str, Any], trailer: Mapping[str, Any]) -> str:
    """What shows that a scan's description is wrong, or "". The trailer is stored apart from it, and is read right."""
    text = record["filter_string"] or ""
    if record["ms_level"] == 1 and not acquisition.read_filter(text).narrow:
        isolated = 0 < _number(trailer, "MS2 Isolation Width:") < _WIDEST_ISOLATION
        if isolated and _number(trailer, _MONOISOTOPIC) > 0:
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


def _scan(raw: Any, record: Mapping[str, Any], peaks: Callable[[], tuple[Array, Array]]) -> Scan:
    astral = "Astral" in (raw.instrument_model or "")
    return Scan(
        id=_ID.format(record["scan_number"]),
        number=record["scan_number"],
        level=record["ms_level"],
        peaks=peaks,
        retention_time=60 * record["retention_time"],
        activation=acquisition.activation_named(record["activation"] or ""),
        analyser=acquisition.analyser_named([record["analyzer"] or ("Astral" if astral else "")]),
        faims_voltage=record["faims_cv"] or 0.0,
        parents=(_ID.format(record["master_scan_number"]),) if record["master_scan_number"] else (),
        negative=record["polarity"] == "-",
        centroided=True,
        narrow=acquisition.read_filter(record["filter_string"] or "").narrow,
    )


def _peaks(raw: Any, record: Mapping[str, Any]) -> tuple[Array, Array]:
    if not len(record["mz"]) and record["scan_mode"] == "profile":  # an ion trap stores no centroids beside it
        mz, intensity = raw.profile(record["scan_number"])
        order = np.argsort(mz, kind="stable")
        return centroid(mz[order], intensity[order]) if len(mz) > 2 else (mz, intensity)
    flags = raw.centroid_labels(record["scan_number"])["descriptor"]
    kept = flags & _ARTEFACT == 0 if len(flags) == len(record["mz"]) else slice(None)
    return record["mz"][kept], record["intensity"][kept]
