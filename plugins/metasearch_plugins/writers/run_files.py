"""How the standard formats point to the spectrum files, and to a spectrum in one."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import NamedTuple

import pandas as pd

from metasearch.plugin import Results


class Term(NamedTuple):
    """Of the PSI-MS vocabulary."""

    accession: str
    name: str


SOFTWARE = Term("MS:1000799", "custom unreleased software tool")
BY_POSITION, BY_THERMO_SCAN, BY_SCAN, BY_MZML_ID = "MS:1000774", "MS:1000768", "MS:1000776", "MS:1001530"
_BY_NOTHING = "MS:1000824"
_ID_FORMATS = {
    BY_THERMO_SCAN: "Thermo nativeID format",
    "MS:1000769": "Waters nativeID format",
    "MS:1000770": "WIFF nativeID format",
    BY_POSITION: "multiple peak list nativeID format",
    "MS:1000775": "single peak list nativeID format",
    BY_SCAN: "scan number only nativeID format",
    "MS:1000777": "spectrum identifier nativeID format",
    _BY_NOTHING: "no nativeID format",
    "MS:1001480": "SCIEX TOF/TOF nativeID format",
    "MS:1001508": "Agilent MassHunter nativeID format",
    BY_MZML_ID: "mzML unique identifier",
    "MS:1002818": "Bruker TDF nativeID format",
}
_FILE_FORMATS = {
    "bruker": Term("MS:1002817", "Bruker TDF format"),
    "dta": Term("MS:1000613", "DTA format"),
    "mgf": Term("MS:1001062", "Mascot MGF format"),
    "ms2": Term("MS:1001466", "MS2 format"),
    "mzml": Term("MS:1000584", "mzML format"),
    "mzmlb": Term("MS:1002838", "mzMLb format"),
    "mzxml": Term("MS:1000566", "ISB mzXML format"),
    "pkl": Term("MS:1000565", "Micromass PKL format"),
    "thermo": Term("MS:1000563", "Thermo RAW format"),
}
_ANY_FILE = Term("MS:1000560", "mass spectrometer file format")
_COMPRESSED = re.compile(r"\.(gz|bz2|xz|zst|zip)$", re.IGNORECASE)


def id_term(accession: str) -> Term:
    known = accession if accession in _ID_FORMATS else _BY_NOTHING
    return Term(known, _ID_FORMATS[known])


@dataclass(frozen=True)
class RunFile:
    number: int
    run: str
    path: str
    """With forward slashes. Empty if the results do not record it."""
    reader: str
    id_format: Term

    @property
    def format(self) -> Term:
        return _FILE_FORMATS.get(self.reader, _ANY_FILE)

    @property
    def name(self) -> str:
        """As other programs will meet it: none of them reads a compressed file."""
        return _COMPRESSED.sub("", PurePosixPath(self.path).name) or self.run

    @property
    def extension(self) -> str:
        return PurePosixPath(self.name).suffix if self.path else ""

    @property
    def stem(self) -> str:
        return self.name.removesuffix(self.extension)

    @property
    def location(self) -> str:
        return f"file:///{as_location(self.path.removeprefix('/'))}" if self.path else f"file:{as_location(self.run)}"


def as_location(path: str) -> str:
    """PRIDE and Skyline compare it with a file's name undecoded, so only what no URI may hold is encoded."""
    return re.sub(r"[%#\[\]]", lambda found: f"%{ord(found[0]):02X}", path)


def run_files(results: Results) -> dict[str, RunFile]:
    tables = (block.spectra(peaks=False).table for block in results.blocks)
    by_block = pd.concat([(table[["index", "scan"]] >= 0).groupby(table["run"]).all() for table in tables])
    numbered = by_block.groupby(level=0).all().loc[[run for run, size in results.run_sizes.items() if size]]
    files = {}
    for number, (run, has_index, has_scan) in enumerate(numbered.itertuples(), 1):
        if file := results.spectrum_files.get(run):
            files[run] = RunFile(number, run, file.path.replace("\\", "/"), file.format, id_term(file.id_format))
        else:
            ids = BY_POSITION if has_index else BY_SCAN if has_scan else _BY_NOTHING
            files[run] = RunFile(number, run, "", "", id_term(ids))
    return files


def with_references(results: Results, matches: pd.DataFrame, files: dict[str, RunFile]) -> pd.DataFrame:
    """Adds `position` in the file (from 0, or -1), `native_id`, and `title`: what other programs look a spectrum up by
    when they do not know the id format, which is the title in a peak list and the native id elsewhere."""
    spectra = results.spectra_at(matches["spectrum_row"].to_numpy(), peaks=False).table
    spectra = spectra.set_axis(matches.index)
    ids = spectra["run"].map({run: file.id_format.accession for run, file in files.items()})
    made = spectra["spectrum_id"].mask(ids == BY_POSITION, "index=" + spectra["index"].astype("str"))
    made = made.mask(ids == BY_SCAN, "scan=" + spectra["scan"].astype("str"))
    stated = spectra["native_id"] != ""
    return matches.assign(
        position=spectra["index"],
        native_id=spectra["native_id"].where(stated, made),
        title=spectra["native_id"].where(stated & (ids != BY_POSITION), spectra["spectrum_id"]),
    )


def fasta_names(results: Results) -> list[str]:
    return list(results.summary.get("fasta") or ["unknown"])
