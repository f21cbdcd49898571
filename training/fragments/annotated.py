"""Public tables that give the heights of named ions, and no spectra."""

import json
import re
import zipfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.plugin import AMMONIA, PROTON, WATER, Array, Peptides
from metasearch.plugin.ions import PHOSPHORIC_ACID, fill_ladder

_LOSSES = {"": 0.0, "H2O": WATER, "NH3": AMMONIA, "H3PO4": PHOSPHORIC_ACID}
_PDEEP_MODIFICATIONS = r"(\d+,(Carbamidomethyl\[C\]|Oxidation\[M\]);)*"
_DEEPPHOSPHO_RESIDUES = {"1": "M[+15.9949]", "2": "S[+79.9663]", "3": "T[+79.9663]", "4": "Y[+79.9663]"}
_DEEPPHOSPHO_TERMINI = {"*": "[+42.0106]-", "@": ""}

Annotated = tuple[str, int, Array]
"""A peptidoform, its charge, and its peaks as rows of m/z and height."""


def pdeep(path: Path) -> Iterable[Annotated]:
    """Without the rare modifications of its open search."""
    table = pd.read_csv(path, sep="\t", dtype="str").fillna("")
    alkylated = table["modinfo"].str.count(r"Carbamidomethyl\[C\]") == table["peptide"].str.count("C")
    for spectrum, peptide, listed, *cells in table[
        alkylated & table["modinfo"].str.fullmatch(_PDEEP_MODIFICATIONS)
    ].to_numpy():
        oxidised = {int(place) for place in re.findall(r"(\d+),Oxidation", listed)}
        form = "".join(residue + "[+15.9949]" * (at in oxidised) for at, residue in enumerate(peptide, 1))
        ions = re.findall(r"([by])(\d+)(?:-(NH3|H2O))?\+(\d),([\d.]+)", "".join(cells))
        yield _annotated(form, int(spectrum.split(".")[-3]), ions)


def deepphospho(path: Path) -> Iterable[Annotated]:
    with zipfile.ZipFile(path) as archive:
        heights = json.loads(archive.read(archive.namelist()[0]))
    for precursor, own in heights.items():
        written, charge = precursor.split(".")
        form = written.translate(str.maketrans(_DEEPPHOSPHO_RESIDUES | _DEEPPHOSPHO_TERMINI))
        named = ((re.fullmatch(r"([by])(\d+)\+(\d)-(?:Noloss|1,(\w+))", name), height) for name, height in own.items())
        yield _annotated(form, int(charge), [(ion[1], ion[2], ion[4] or "", ion[3], top) for ion, top in named if ion])


def _annotated(form: str, charge: int, ions: Iterable[tuple[str, str, str, str, str]]) -> Annotated:
    """An ion is its series, number, loss, charge and height."""
    form = form.replace("C", "C[+57.0215]")
    peptide = Peptides.parse([form])
    ladder = np.empty(len(peptide.residues))
    mass = fill_ladder(ladder, peptide.residues, peptide.deltas, peptide.n_term[0], peptide.c_term[0])
    peaks = []
    for series, number, loss, own_charge, height in ions:
        fragment = ladder[int(number) - 1] if series == "b" else mass - ladder[-1 - int(number)]
        peaks.append(((fragment - _LOSSES[loss]) / int(own_charge) + PROTON, float(height)))
    return form, charge, np.array(sorted(peaks)).reshape(-1, 2)
