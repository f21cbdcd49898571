"""The winning PSMs of every pass, with what the standard formats want to know about each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import pandas as pd

from metasearch.plugin import PROTON, Modification, NotApplicable, Results, UnimodEntry
from metasearch.plugin.writing import ModificationNames, NamedShift
from metasearch_plugins.writers.run_files import run_files, with_references

_TERMINI: dict[str, Literal["N", "C"]] = {"N-term": "N", "C-term": "C"}


class Place(NamedTuple):
    accession: str
    start: int | None = None
    """From 1. None if the protein's sequence is not known."""
    end: int | None = None
    before: str | None = None
    after: str | None = None


@dataclass(frozen=True)
class Form:
    """A peptidoform."""

    number: int
    peptide: str
    is_decoy: bool
    shifts: list[NamedShift]
    places: list[Place]


class Declared(NamedTuple):
    """A modification on one kind of site, as a file's header lists it."""

    modification: Modification
    is_fixed: bool
    residue: str
    unimod: UnimodEntry | None


def is_accepted(results: Results, table: pd.DataFrame) -> pd.Series:
    return (table["q_value"] <= results.settings.fdr) & ~table["is_decoy"]


def accepted_matches(results: Results) -> pd.DataFrame:
    matches = results.matches[is_accepted(results, results.matches)]
    if matches.empty:
        raise NotApplicable("no PSM is accepted")
    return matches


def require_precursors(results: Results) -> None:
    if results.matches.empty:
        raise NotApplicable("there are no PSMs")
    lacking = results.matches["precursor_mz"].isna() | (results.matches["charge"] < 1)
    if lacking.any():
        raise NotApplicable(f"the format needs a precursor m/z and charge, which {lacking.sum():,} PSMs lack")


class Matches:
    """`table` is `Results.matches` with `number` (from 1), `accepted`, `calculated_mz`, `search_pass` and the columns
    of `with_references`."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self.files = run_files(results)
        table = results.matches.reset_index(drop=True).rename(columns={"pass": "search_pass"})
        self.table = with_references(results, table, self.files).assign(
            number=table.index + 1,
            accepted=is_accepted(results, table),
            calculated_mz=table["mass"] / table["charge"].where(table["charge"] > 0) + PROTON,
        )
        known = results.sequences
        self.sequences: dict[str, str] = dict(zip(known.accessions, known.sequences(), strict=True)) if known else {}
        self.descriptions: dict[str, str] = (
            dict(zip(known.accessions, known.descriptions, strict=True)) if known else {}
        )
        self._without_isoleucine = {name: sequence.replace("I", "L") for name, sequence in self.sequences.items()}
        names = ModificationNames(results.modifications)
        self.forms = {
            psm.peptidoform: Form(
                number,
                psm.peptide,
                psm.is_decoy,
                names.shifts(psm.peptidoform),
                self._places(psm.peptide, psm.proteins),
            )
            for number, psm in enumerate(rows_of(table.drop_duplicates("peptidoform")), 1)
        }

    def declared(self) -> list[Declared]:
        """What was searched for, and then whatever else the peptides carry, as imported results may."""
        searches = map(self._results.search_of, self.files)
        fixed = set.intersection(*(set(search.fixed_mods) for search in searches))
        listed = [
            Declared(each, each in fixed, residue, ModificationNames.unimod(each, residue))
            for each in self._results.modifications
            for residue in each.residues or [""]
        ]
        others = (shift for form in self.forms.values() for shift in form.shifts if not shift.searched)
        for site, mass, name, unimod in dict.fromkeys((s.site, s.mass, s.name, s.unimod) for s in others):
            residue = "" if site in _TERMINI else site
            listed.append(Declared(Modification(name, mass, residue, _TERMINI.get(site)), False, residue, unimod))
        return listed

    def _places(self, peptide: str, proteins: str) -> list[Place]:
        places, wanted = [], peptide.replace("I", "L")
        for accession in (proteins or "unknown").split(";"):
            start = self._without_isoleucine.get(accession, "").find(wanted)
            if start < 0:
                places.append(Place(accession))
                continue
            sequence, end = self.sequences[accession], start + len(peptide)
            flanks = sequence[start - 1] if start else "-", sequence[end : end + 1] or "-"
            places.append(Place(accession, start + 1, end, *flanks))
        return places


def rows_of(table: pd.DataFrame) -> Iterator[Any]:
    """`itertuples` takes Arrow's strings one by one, which is several times slower than a column at once."""
    for start in range(0, len(table), 50_000):
        yield from table.iloc[start : start + 50_000].astype(object).itertuples(index=False)


def is_known(value: Any) -> bool:
    return value is not None and value is not pd.NA and not (isinstance(value, float) and math.isnan(value))
