"""mzMLb: mzML in an HDF5 file, with its arrays beside it.

pyteomics reads the arrays. The XML goes to the mzML reader, since pyteomics' own tries the network for the vocabulary.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from metasearch.plugin import Array, InputError
from metasearch.plugin.reading import MAX_PEAKS
from metasearch_plugins.readers.spectra import vendor
from metasearch_plugins.readers.spectra.collecting import Scan
from metasearch_plugins.readers.spectra.mzml import NUMPRESS, Terms, mzml_scans
from metasearch_plugins.readers.spectra.scans import ScanReader

_HDF5 = b"\x89HDF\r\n\x1a\n"
_DATASET, _OFFSET, _LENGTH = "MS:1002841", "MS:1002842", "MS:1002843"
_DELTA_PREDICTION, _LINEAR_PREDICTION = "MS:1003089", "MS:1003090"
_PIECE = 2**24
_INSTALL = "Install metasearch with its extra [mzmlb]"


class MzmlbReader(ScanReader):
    """mzMLb. It needs the extra `mzmlb`."""

    name = "mzmlb"

    def recognises(self, head: str) -> bool:
        return False

    def recognises_path(self, path: Path) -> bool:
        return vendor.starts_with(path, _HDF5)

    def scans(self, path: Path) -> Iterator[Scan]:
        h5py, pyteomics = vendor.library("h5py", path, _INSTALL), vendor.library("pyteomics.mzmlb", path, _INSTALL)
        with vendor.failures_of(path), h5py.File(path, "r") as file, TemporaryDirectory() as folder:
            if "mzML" not in file:
                raise InputError(f"this is an HDF5 file, but not mzMLb. {vendor.CONVERT}", path)
            xml = Path(folder) / "inner.mzML"
            with xml.open("wb") as stream:
                for start in range(0, len(file["mzML"]), _PIECE):
                    stream.write(file["mzML"][start : start + _PIECE].tobytes().rstrip(b"\0"))
            try:
                yield from mzml_scans(xml, partial(_array, pyteomics, pyteomics.ExternalArrayRegistry(file)))
            except InputError as error:
                raise InputError(str(error).replace(str(xml), "its XML"), path) from None


def _array(pyteomics: Any, arrays: Any, text: str | None, terms: Terms) -> Array:
    try:
        name, offset, length = (terms[key].get("value") for key in (_DATASET, _OFFSET, _LENGTH))
        if not 0 <= int(length) <= 16 * MAX_PEAKS:
            raise ValueError(f"more peaks than the limit of {MAX_PEAKS:,}")
        values: Array = arrays.get(name, int(length), int(offset)).copy()
    except (KeyError, OSError) as error:
        raise ValueError(f"its peaks are damaged ({error})") from None
    if len(values) != int(length):
        raise ValueError("its peaks are damaged (their array stops early)")
    for key in NUMPRESS.keys() & terms.keys() if len(values) else ():
        return NUMPRESS[key](values.tobytes())
    if _LINEAR_PREDICTION in terms:
        values = pyteomics.linear_predict(values)
    elif _DELTA_PREDICTION in terms:
        values = pyteomics.delta_predict(values)
    return values
