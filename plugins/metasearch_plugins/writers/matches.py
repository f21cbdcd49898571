"""The winning PSMs of every pass, with what the standard formats want to know about each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import pandas as pd

from metasearch.plugin import PROTON, Modification, NotApplicable, Results, UnimodEntry
from metasearch.plugin.writing import ModificationNames, NamedShift, Place
from metasearch_plugins.writers.run_files import run_files, with_references

_TERMINI: dict[str, Literal["N", "C"]] = {"N-term": "N", "C-term": "C"}


class Unplaced(NamedTuple):
    """In a protein whose sequence is not known."""

    accession: str
    start: None = None
    end: None = None
    before: None = None
    after: None = None


@dataclass(frozen=True)
class Form:
    """A peptidoform."""

    number: int
    peptide: str
    is_decoy: bool
    shifts: list[NamedShift]
    places: list[Place | Unplaced]
    """One in each protein that holds it."""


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


class ExportedMatches:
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
        self.sequences = results.places.sequences
        self.descriptions: dict[str, str] = (
            dict(zip(known.accessions, known.descriptions, strict=True)) if known else {}
        )
        names = ModificationNames(results.modifications)
        self.forms = {
            psm.peptidoform: Form(
                number,
                psm.peptide,
                psm.is_decoy,
                names.shifts(psm.peptidoform),
                self._places(psm, names.protein_ends(psm.peptidoform)),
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

    def _places(self, psm: Any, ends: str) -> list[Place | Unplaced]:
        """Those of its inferred group come first."""
        find, group = self._results.places.find, psm.protein_group.split(";")
        names = sorted((psm.proteins or "unknown").split(";"), key=lambda name: name not in group)
        found = {name: find(psm.peptide, name, ends) for name in names}
        if ends and any(found.values()):  # the other proteins cannot have given this form
            return [own[0] for own in found.values() if own]
        return [next(iter(own or find(psm.peptide, name)), Unplaced(name)) for name, own in found.items()]


def rows_of(table: pd.DataFrame) -> Iterator[Any]:
    """`itertuples` takes Arrow's strings one by one, which is several times slower than a column at once."""
    for start in range(0, len(table), 50_000):
        yield from table.iloc[start : start + 50_000].astype(object).itertuples(index=False)


def is_known(value: Any) -> bool:
    return value is not None and value is not pd.NA and not (isinstance(value, float) and math.isnan(value))
