"""SEQUEST .dta and Micromass .pkl: a precursor line, then peaks. Blank lines part the spectra of one file."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.plugin import PROTON, Array, InputError, Spectra, SpectrumReader, charge_bits
from metasearch_plugins.readers.spectra.peak_lines import PeakLines, spectra_from_rows

_NUMBER = r"\d+(?:[.,]\d*)?(?:[eE][+-]?\d+)?"
_CHARGE = r"\d{1,2}(?:[.,]0*)?"
_NAME_LINE = re.compile(r'=+ *"([^"\n]*)" *=+')
_DTA = re.compile(rf"\s*(?:{_NAME_LINE.pattern}\s*)?{_NUMBER}[ \t]+{_CHARGE}(?:[ \t]+scan=.*)?[ \t]*(?:\n|$)")
_PKL = re.compile(rf"\s*{_NUMBER}[ \t]+{_NUMBER}[ \t]+{_CHARGE}[ \t]*(?:\n|$)")
_HIGHEST_CHARGE = 62


class DtaReader(SpectrumReader):
    """SEQUEST .dta peak lists: single, concatenated, or a folder of them."""

    name = "dta"

    def recognises(self, head: str) -> bool:
        return bool(_DTA.match(head))

    def read(self, path: Path, notify: Callable[[str], None]) -> Spectra:
        lines = PeakLines(path, notify)
        names = _block_names(lines, path)
        mh, second = lines.columns()
        first = np.array([row for row in names if row < len(mh)])
        table = _blocks(first, second[first], names, len(mh), path)
        if not table["charges"].all():
            raise InputError("a .dta precursor line needs MH+ and a charge of 1 or more", path)
        table["precursor_mz"] = (mh[first] - PROTON) / second[first].astype(np.float64) + PROTON
        lines.doubt_the_end()
        return spectra_from_rows(table, mh, second, path)


class PklReader(SpectrumReader):
    """Micromass .pkl peak lists: single, concatenated, or a folder of them."""

    name = "pkl"

    def recognises(self, head: str) -> bool:
        return bool(_PKL.match(head))

    def read(self, path: Path, notify: Callable[[str], None]) -> Spectra:
        lines = PeakLines(path, notify, third_column=True)
        names = _block_names(lines, path)
        mz, intensity, charge = lines.columns()
        # Only a precursor line has three numbers, so the blank lines can be missing.
        first = np.flatnonzero(np.isfinite(charge))
        if len(first) == len(mz) > 1:
            raise InputError("every line has three numbers, where a .pkl file's peaks have two", path)
        table = _blocks(first, charge[first], names, len(mz), path)
        lines.doubt_the_end()
        return spectra_from_rows(table.assign(precursor_mz=mz[first]), mz, intensity, path)


def _block_names(lines: PeakLines, path: Path) -> dict[int, tuple[int, str]]:
    """For each row of numbers that follows a break: its line, and the name given above it."""
    names = {0: (1, "")}
    for line, text, rows in lines:
        named = _NAME_LINE.fullmatch(text)
        if text and not named:
            raise InputError(f"'{text[:60]}' is neither a precursor nor a peak", path, line)
        names[rows] = line + 1, named[1] if named else names.get(rows, (0, ""))[1]
    return names


def _blocks(first: Array, charges: Array, names: dict[int, tuple[int, str]], rows: int, path: Path) -> pd.DataFrame:
    breaks = np.array(list(names))
    latest = np.searchsorted(breaks, first, "right") - 1
    line = np.array([line for line, _ in names.values()])[latest] + first - breaks[latest]
    if (wrong := ~np.isin(charges, np.arange(_HIGHEST_CHARGE + 1))).any():
        cause = f"a spectrum starts here, but {charges[wrong][0]:g} is no charge. Is there a stray blank line above?"
        raise InputError(cause, path, int(line[wrong][0]))
    titles = [names.get(row, (0, ""))[1] for row in first.tolist()]
    if titles == [""]:
        titles = [path.name.removesuffix(".gz")]
    table = pd.DataFrame({"line": line, "start": first + 1, "stop": np.append(first[1:], rows), "title": titles})
    return table.assign(spectrum_id=titles, index=table.index, charges=[charge_bits([z]) for z in charges.tolist()])
