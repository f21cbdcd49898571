"""The winning PSMs, one by one, with what the standard formats want to know about each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from metasearch.plugin import PROTON, NotApplicable, Peptides, Results, UnimodEntry, unimod_entries

_SAME_MASS = 0.0003


class Shift(NamedTuple):
    location: int
    """0 for the N-terminus, then residues from 1, then the C-terminus."""
    site: str
    mass: float
    unimod: UnimodEntry | None


class Place(NamedTuple):
    accession: str
    start: int | None = None
    """From 1. None if the protein's sequence is not known."""
    end: int | None = None
    before: str | None = None
    after: str | None = None


@dataclass(frozen=True)
class Match:
    number: int
    psm: Any
    """A row of `Results.psms`."""
    index: int
    """The spectrum's position in its file, from 0; -1 if unknown."""
    shifts: list[Shift]
    places: list[Place]
    accepted: bool

    @property
    def calculated_mz(self) -> float:
        return float(self.psm.mass / max(self.psm.charge, 1) + PROTON)

    @property
    def observed_mz(self) -> float:
        return float(self.psm.precursor_mz)


@cache
def unimod_for(mass: float, site: str) -> UnimodEntry | None:
    """The oldest entry with this mass on this site."""
    return next((each for each in unimod_entries() if abs(each.mass - mass) < _SAME_MASS and site in each.sites), None)


def is_accepted(results: Results, table: pd.DataFrame) -> pd.Series:
    return (table["q_value"] <= results.settings.fdr) & ~table["is_decoy"]


def require_precursors(results: Results) -> None:
    if results.psms.empty:
        raise NotApplicable("there are no PSMs")
    lacking = results.psms["precursor_mz"].isna() | (results.psms["charge"] < 1)
    if lacking.any():
        raise NotApplicable(f"the format needs a precursor m/z and charge, which {lacking.sum():,} PSMs lack")


class Matches:
    def __init__(self, results: Results) -> None:
        self._results = results
        known = results.sequences
        self.sequences: dict[str, str] = dict(zip(known.accessions, known.sequences(), strict=True)) if known else {}
        self.descriptions: dict[str, str] = (
            dict(zip(known.accessions, known.descriptions, strict=True)) if known else {}
        )

    def of(self, psms: pd.DataFrame) -> Iterator[Match]:
        peptides = Peptides.parse(psms["peptidoform"])
        spectrum = self._results.candidates["spectrum"].to_numpy()[psms["candidate"]]
        indices = self._results.spectra.table["index"].to_numpy()[spectrum].tolist()
        accepted = is_accepted(self._results, psms).tolist()
        for row, psm in enumerate(psms.itertuples()):
            deltas = peptides.deltas[peptides.offsets[row] : peptides.offsets[row + 1]]
            padded = np.concatenate([peptides.n_term[row : row + 1], deltas, peptides.c_term[row : row + 1]])
            sites = ("N-term", *psm.peptide, "C-term")
            masses = {int(at): round(float(padded[at]), 4) for at in np.flatnonzero(padded)}
            shifts = [Shift(at, sites[at], mass, unimod_for(mass, sites[at])) for at, mass in masses.items()]
            places = [self._place(psm.peptide, accession) for accession in (psm.proteins or "unknown").split(";")]
            yield Match(psm.Index + 1, psm, indices[row], shifts, places, accepted[row])

    def _place(self, peptide: str, accession: str) -> Place:
        sequence = self.sequences.get(accession, "")
        start = sequence.replace("I", "L").find(peptide.replace("I", "L"))
        if start < 0:
            return Place(accession)
        end = start + len(peptide)
        return Place(accession, start + 1, end, sequence[start - 1] if start else "-", sequence[end : end + 1] or "-")


def is_known(value: Any) -> bool:
    return value is not None and value is not pd.NA and not (isinstance(value, float) and math.isnan(value))
