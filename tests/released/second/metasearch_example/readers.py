"""Two readers. Each is chosen by the start of a file, never by its extension."""

import csv
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.plugin import InputError, ResultFile, ResultReader, Score, Spectra, SpectrumReader, charge_bits
from metasearch.plugin.reading import text_lines

_HEADER = "spectrum,z,sequence,protein,lab_score"


class JsonSpectra(SpectrumReader):
    """A spectrum on each line: {"id": "s1", "precursor": 500.27, "charge": 2, "peaks": [[147.11, 30.0], ...]}."""

    name = "json-spectra"

    def recognises(self, head: str) -> bool:
        return head.startswith("{") and '"precursor"' in head and '"peaks"' in head

    def read(self, path: Path, notify: Callable[[str], None]) -> Spectra:
        rows, peaks = [], []
        # `text_lines` deals with gzip, encodings and line ends.
        for number, line in text_lines(path):
            if not line.strip():
                continue
            try:
                given = json.loads(line)
                rows.append((str(given["id"]), float(given["precursor"]), charge_bits([given.get("charge", 0)])))
                peaks.append(np.array([(mz, height) for mz, height in given["peaks"]], float).reshape(-1, 2))
            except (KeyError, TypeError, ValueError) as error:
                raise InputError(f"not a spectrum with id, precursor and peaks ({error})", path, number) from None
        table = pd.DataFrame(rows, columns=["spectrum_id", "precursor_mz", "charges"])
        mz, intensity = np.concatenate(peaks).T
        return Spectra.build(table, mz, intensity, np.cumsum([0, *map(len, peaks)]))


class LabResults(ResultReader):
    """The table of a lab's own search tool, with one hit for each spectrum and its peptide in ProForma."""

    name = "lab-csv"

    def recognises(self, head: str) -> bool:
        return head.startswith(_HEADER)

    def read(self, path: Path) -> ResultFile:
        rows = []
        for number, line in text_lines(path):
            if not line.strip() or line.startswith(_HEADER):
                continue
            try:
                spectrum, charge, peptide, protein, score = next(csv.reader([line]))
                rows.append((spectrum, int(charge), 1, peptide, protein, float(score)))
            except ValueError:
                raise InputError(f"expected {_HEADER}", path, number) from None
        table = pd.DataFrame(rows, columns=["spectrum_id", "charge", "rank", "peptidoform", "proteins", "lab_score"])
        return ResultFile("lab", table, (Score("lab_score"),))
