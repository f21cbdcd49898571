"""mzML, streamed. pyteomics' reader loads the PSI vocabulary and tries the network for it; a dozen terms will do."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from metasearch.plugin import Array, InputError, charge_bits
from metasearch.plugin.reading import iter_xml
from metasearch_plugins.readers.spectra import acquisition, binary
from metasearch_plugins.readers.spectra.collecting import Scan
from metasearch_plugins.readers.spectra.peak_lines import number
from metasearch_plugins.readers.spectra.precursors import Precursor
from metasearch_plugins.readers.spectra.scans import ScanReader, root_element

_MS_LEVEL, _MS1_SPECTRUM, _TITLE = "MS:1000511", "MS:1000579", "MS:1000796"
_NEGATIVE, _CENTROID, _START_TIME = "MS:1000129", "MS:1000127", "MS:1000016"
_SELECTED_MZ, _OLD_MZ, _ISOLATION_TARGET = "MS:1000744", "MS:1000040", "MS:1000827"
_CHARGE, _POSSIBLE_CHARGE = "MS:1000041", "MS:1000633"
_MZ_ARRAY, _INTENSITY_ARRAY, _NO_COMPRESSION = "MS:1000514", "MS:1000515", "MS:1000576"
_TYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
_ZLIB = {"MS:1000574", "MS:1002746", "MS:1002747", "MS:1002748", "MS:1003088", "MS:1003089", "MS:1003090"}
_PREDICTED = {"MS:1003089", "MS:1003090"}
NUMPRESS = {
    "MS:1002312": binary.numpress_linear, "MS:1002746": binary.numpress_linear,
    "MS:1002313": binary.numpress_integer, "MS:1002747": binary.numpress_integer,
    "MS:1002314": binary.numpress_logarithm, "MS:1002748": binary.numpress_logarithm,
}  # fmt: skip
_LOWER_OFFSET, _UPPER_OFFSET, _ISOLATION_WIDTH = "MS:1000828", "MS:1000829", "MS:1000023"
_FILTER, _MOBILITIES = "MS:1000512", ("MS:1002815", "MS:1002476")
_FAIMS, _SIM = "MS:1001581", "MS:1000582"
_MOBILITY_ARRAYS = {"MS:1003006", "MS:1003008", "MS:1002816", "MS:1002477", "MS:1003007", "MS:1003153"}
_ACTIVATIONS = {
    "MS:1000133": "CID", "MS:1002472": "CID", "MS:1000433": "CID", "MS:1000599": "CID", "MS:1002679": "CID",
    "MS:1000422": "HCD", "MS:1002481": "HCD", "MS:1002678": "HCD", "MS:1000598": "ETD", "MS:1003182": "ETD",
    "MS:1000250": "ECD", "MS:1003294": "ECD", "MS:1002631": "EThcD",
}  # fmt: skip
_SECONDS_PER = {"UO:0000031": 60, "MS:1000038": 60, "minute": 60, "UO:0000028": 1e-3, "UO:0000032": 3600}

Terms = dict[str, Any]
"""cvParam elements, or their attributes, by accession."""
Decoder = Callable[[str | None, Terms], Array]
"""From an array's text and terms to its numbers."""


class MzmlReader(ScanReader):
    """mzML, indexed or not, with zlib or MS-Numpress compression."""

    name = "mzml"

    def recognises(self, head: str) -> bool:
        return root_element(head) in ("mzML", "indexedmzML")

    def scans(self, path: Path) -> Iterator[Scan]:
        return mzml_scans(path, _array)

    def scans_for_ms1(self, path: Path) -> Iterator[Scan]:
        return mzml_scans(path, _array, tandem=False)


def mzml_scans(path: Path, decode: Decoder, tandem: bool = True) -> Iterator[Scan]:
    groups: dict[str, Terms] = {}
    analysers: dict[str, str] = {}
    tags = "referenceableParamGroup", "instrumentConfiguration", "spectrum", "chromatogram", "offset"
    for element in iter_xml(path, tags):
        if element.tag.endswith("Group"):
            groups[element.get("id")] = {key: dict(term.attrib) for key, term in _terms(element, {}).items()}
        elif element.tag.endswith("Configuration"):
            parts = [term for part in element.iter("{*}analyzer") for term in _terms(part, groups).values()]
            analysers[element.get("id")] = acquisition.analyser_named(term.get("name", "") for term in parts)
        elif element.tag.endswith("spectrum") and (tandem or not _is_tandem(element, groups)):
            yield _scan(element, groups, analysers, decode, path)


def _terms(element: Any, groups: dict[str, Terms]) -> Terms:
    terms: Terms = {}
    for child in () if element is None else element.iterchildren("{*}cvParam", "{*}referenceableParamGroupRef"):
        if (group := child.get("ref")) is not None:
            terms |= groups.get(group, {})
        else:
            terms[child.get("accession")] = child
    return terms


def _is_tandem(spectrum: Any, groups: dict[str, Terms]) -> bool:
    return _terms(spectrum, groups).get(_MS_LEVEL, {}).get("value") in ("2", "3")


def _first(element: Any, name: str) -> Any:
    return None if element is None else next(element.iter("{*}" + name), None)


def _scan(spectrum: Any, groups: dict[str, Terms], analysers: dict[str, str], decode: Decoder, path: Path) -> Scan:
    name = spectrum.get("id", "")

    def value(term: Any) -> float:
        if term is None:
            return np.nan
        return number(term.get("value") or "nan", term.get("name", "a value"), path, f"spectrum '{name}'")

    # mzML 1.0 keeps some of the terms in a spectrumDescription.
    terms = _terms(spectrum, groups) | _terms(_first(spectrum, "spectrumDescription"), groups)
    acquired = _first(spectrum, "scan")
    terms |= _terms(acquired, groups)
    listed = list(spectrum.iter("{*}precursor"))
    level = value(terms[_MS_LEVEL]) if _MS_LEVEL in terms else 2 if listed else _MS1_SPECTRUM in terms
    if np.isnan(level):
        raise InputError("its ms level has no value", path, f"spectrum '{name}'")
    # The instrument's own words come first: converters lose the second analyser, and call HCD CID.
    stated = acquisition.read_filter(_filter_string(spectrum, terms))
    methods = (_ACTIVATIONS.get(key, "") for each in listed for key in _terms(_first(each, "activation"), groups))
    ions = [ion for each in listed for ion in _selected_ions(each, groups, value)]
    mobilities = (each[key] for each in (*(found for _, found in ions), terms) for key in _MOBILITIES if key in each)
    time = terms.get(_START_TIME)
    unit = "" if time is None else time.get("unitAccession") or time.get("unitName")
    scan = Scan(
        id=name,
        level=int(level),
        peaks=partial(_peaks, spectrum, groups, decode),
        title=terms.get(_TITLE, {}).get("value", "").strip(),
        precursors=tuple(ion for ion, _ in (ions if level == 2 else ions[:1])),
        retention_time=value(time) * _SECONDS_PER.get(unit, 1),
        activation=stated.activation or acquisition.activation_of(methods),
        analyser=stated.analyser or analysers.get(_configuration(spectrum, acquired), ""),
        ion_mobility=value(next(mobilities, None)),
        faims_voltage=value(terms[_FAIMS]) if _FAIMS in terms else stated.faims_voltage,
        parents=tuple(each.get("spectrumRef", "") for each in listed) if level > 2 else (),
        first_target=stated.target,
        negative=_NEGATIVE in terms,
        centroided=_CENTROID in terms,
        narrow=stated.narrow or _SIM in terms,
    )
    if ions and np.isnan(scan.first_target):  # an MS3 scan lists its MS2 scan's precursor last
        scan.first_target = ions[-1][0].mz
    return scan


def _selected_ions(
    precursor: Any, groups: dict[str, Terms], value: Callable[[Any], float]
) -> Iterator[tuple[Precursor, Terms]]:
    window = _terms(_first(precursor, "isolationWindow"), groups)
    below, above, target = (value(window.get(key)) for key in (_LOWER_OFFSET, _UPPER_OFFSET, _ISOLATION_TARGET))
    if not below + above > 0:
        below = above = value(window.get(_ISOLATION_WIDTH)) / 2
    for ion in list(precursor.iter("{*}selectedIon")) or [None]:
        found = window | _terms(ion, groups)
        stated = (value(found[key]) for key in (_SELECTED_MZ, _OLD_MZ, _ISOLATION_TARGET) if key in found)
        mz, bits = next((mz for mz in stated if mz > 0), np.nan), 0
        for key in (_CHARGE, _POSSIBLE_CHARGE) if ion is not None else ():
            charges = (value(term) for term in ion if term.get("accession") == key)
            bits = bits or charge_bits(int(charge) for charge in charges if charge > 0)
        yield Precursor(mz, bits, acquisition.isolation_window(target if target > 0 else mz, below, above, mz)), found


def _filter_string(spectrum: Any, terms: Terms) -> str:
    if _FILTER in terms:
        return str(terms[_FILTER].get("value", ""))
    others = spectrum.iter("{*}userParam")
    return next((each.get("value", "") for each in others if each.get("name") == "filter string"), "")


def _configuration(spectrum: Any, acquired: Any) -> str:
    if acquired is not None and (own := acquired.get("instrumentConfigurationRef")):
        return str(own)
    return next((run.get("defaultInstrumentConfigurationRef", "") for run in spectrum.iterancestors("{*}run")), "")


def _peaks(spectrum: Any, groups: dict[str, Terms], decode: Decoder) -> tuple[Array, ...]:
    arrays = {_MZ_ARRAY: np.zeros(0), _INTENSITY_ARRAY: np.zeros(0)}
    mobility = None
    for element in spectrum.iter("{*}binaryDataArray"):
        terms = _terms(element, groups)
        for kind in arrays.keys() & terms.keys():
            arrays[kind] = decode(element.findtext("{*}binary"), terms)
        if not _MOBILITY_ARRAYS.isdisjoint(terms):
            mobility = decode(element.findtext("{*}binary"), terms)
    mz, intensity = arrays.values()
    if len(mz) != len(intensity):
        raise ValueError(f"it has {len(mz):,} m/z values but {len(intensity):,} intensities")
    return (mz, intensity) if mobility is None or len(mobility) != len(mz) else (mz, intensity, mobility)


def _array(text: str | None, terms: Terms) -> Array:
    for key, term in terms.items():
        known = key == _NO_COMPRESSION or key in _ZLIB - _PREDICTED or key in NUMPRESS
        if not known and "compression" in term.get("name", ""):
            raise ValueError(f"'{term.get('name')}' cannot be read. Convert the file with msconvert --zlib")
    data = binary.decoded(text, not _ZLIB.isdisjoint(terms))
    if not data:
        return np.zeros(0)
    for key in NUMPRESS.keys() & terms.keys():
        return NUMPRESS[key](data)
    for key in _TYPES.keys() & terms.keys():
        return binary.numbers(data, _TYPES[key])
    raise ValueError("an array does not say whether it holds 32-bit or 64-bit numbers")
