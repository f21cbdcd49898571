"""The spectrum and protein files that an engine is given."""

from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.arrays import Array, kernel, strings_to_bytes
from metasearch.model.proteins import Proteins
from metasearch.model.spectra import Spectra

_BLOCK = 2000
_MZ_DECIMALS = 5
_INTENSITY_DIGITS = 7
_LONGEST_PEAK_LINE = 400  # the largest float64 m/z and the smallest float32 intensity, written out
_END = np.frombuffer(b"END IONS\n\n", np.uint8)
_ZERO, _POINT, _SPACE, _NEWLINE = b"0. \n"


def write_mgf(path: Path, spectra: Spectra, charges: Array) -> Path:
    """Write the spectra as MGF, and return `path`.

    Row i gets `TITLE=i`, `SCANS=i + 1` and the charge `charges[i]`. No number is written with an exponent.
    """
    headers = _headers(spectra.table, charges)
    with path.open("wb") as file:
        for start in range(0, len(spectra), _BLOCK):
            offsets = spectra.offsets[start : start + _BLOCK + 1]
            peaks = slice(offsets[0], offsets[-1])
            text, text_offsets = strings_to_bytes(headers.iloc[start : start + _BLOCK])
            mz = np.nan_to_num(spectra.mz[peaks].astype(np.float64)).clip(0)
            intensity = np.nan_to_num(spectra.intensity[peaks]).astype(np.float64).clip(0)
            room = len(text) + len(_END) * len(offsets) + _LONGEST_PEAK_LINE * len(mz)
            output = np.empty(room, np.uint8)  # memory pages that are never written cost nothing
            file.write(output[: _format(output, text, text_offsets, mz, intensity, offsets - offsets[0])].data)
    return path


def write_fasta(path: Path, proteins: Proteins) -> Path:
    entries = ">" + pd.Series(proteins.accessions, dtype="str") + "\n" + proteins.sequences() + "\n"
    path.write_bytes(strings_to_bytes(entries)[0].data)
    return path


def _headers(table: pd.DataFrame, charges: Array) -> pd.Series:
    def text(values: Array) -> pd.Series:
        return pd.Series(values).astype("str")

    rows, times = np.arange(len(table)), table["retention_time"].to_numpy()
    return (
        ("BEGIN IONS\nTITLE=" + text(rows) + "\nSCANS=" + text(rows + 1))
        + ("\nRTINSECONDS=" + text(times.round(3))).where(np.isfinite(times), "")
        + ("\nPEPMASS=" + text(table["precursor_mz"].to_numpy().round(7)))
        + ("\nCHARGE=" + text(charges) + "+\n")
    )


@kernel
def _format(output: Array, headers: Array, header_offsets: Array, mz: Array, intensity: Array, offsets: Array) -> int:
    at = 0
    for row in range(len(offsets) - 1):
        for i in range(header_offsets[row], header_offsets[row + 1]):
            output[at] = headers[i]
            at += 1
        for peak in range(offsets[row], offsets[row + 1]):
            at = _write_number(output, at, mz[peak], _MZ_DECIMALS)
            output[at] = _SPACE
            magnitude = int(np.floor(np.log10(intensity[peak]))) if intensity[peak] > 0 else _INTENSITY_DIGITS
            at = _write_number(output, at + 1, intensity[peak], max(_INTENSITY_DIGITS - 1 - magnitude, 1))
            output[at] = _NEWLINE
            at += 1
        for character in _END:
            output[at] = character
            at += 1
    return at


@kernel
def _write_number(output: Array, at: int, value: float, decimals: int) -> int:
    zeros = 0
    while value > 1e12:  # keeps the digits within an integer
        value, zeros = value / 10, zeros + 1
    units = np.int64(value * 10.0**decimals + 0.5)
    start, place = at, 0
    while units or place <= decimals:  # from the last digit to the first
        if place == decimals:
            output[at] = _POINT
            at += 1
        if place < zeros:
            output[at] = _ZERO
        else:
            output[at] = _ZERO + units % 10
            units //= 10
        at, place = at + 1, place + 1
    for i in range((at - start) // 2):
        output[start + i], output[at - 1 - i] = output[at - 1 - i], output[start + i]
    return at
