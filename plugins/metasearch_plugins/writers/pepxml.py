"""pepXML."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from metasearch.plugin import PROTON, RESIDUE_MASS, Results, Writer
from metasearch_plugins.writers.matches import Declared, ExportedMatches, Form, require_precursors, rows_of
from metasearch_plugins.writers.run_files import fasta_names
from metasearch_plugins.writers.templates import render

_SITE_MASS = {chr(code): float(RESIDUE_MASS[code]) for code in range(ord("A"), ord("Z") + 1)}
_SITE_MASS |= {"N-term": 1.007825, "C-term": 17.00274}


class PepXml(Writer):
    """pepXML: every winning PSM, run by run, with probabilities where PeptideProphet puts its own."""

    name = "pepxml"
    filename = "results.pep.xml"

    def write(self, results: Results, path: Path) -> None:
        require_precursors(results)
        matches = ExportedMatches(results)
        declared = matches.declared()
        render(
            "pepxml.xml.jinja",
            results,
            path,
            matches=matches,
            runs=((matches.files[run], _queries(own)) for run, own in matches.table.groupby("run", sort=False)),
            declared=[(each, _total_mass(each, declared)) for each in declared],
            site_masses=_site_masses,
            has_error_rates=matches.table["pep"].notna().any(),
            database=fasta_names(results)[0],
            filename=self.filename,
        )


def _queries(table: pd.DataFrame) -> Iterator[Any]:
    scan = table["scan"].fillna((table["position"] + 1).where(table["position"] >= 0, table["number"]))
    repeat = table.groupby([scan, "charge"], sort=False).cumcount()
    observed = (table["precursor_mz"] - PROTON) * table["charge"]
    calculated = table["mass"].fillna(observed)
    return rows_of(
        table.assign(
            scan=scan,
            # Queries need different names, also where two peptides of one charge share a spectrum.
            suffix=("_" + (repeat + 1).astype("str")).where(repeat > 0, ""),
            observed=observed.round(6),
            calculated=calculated.round(6),
            difference=observed - calculated,
            # Skyline goes by this alone and does not know decoys, which are wrong for certain.
            probability=(1 - table["pep"]).mask(table["is_decoy"], 0.0),
        )
    )


def _total_mass(listed: Declared, everything: list[Declared]) -> float:
    """A variable modification is stated on top of the fixed ones of its residue."""
    site = listed.residue or f"{listed.modification.terminus}-term"
    fixed = (each for each in everything if each.is_fixed and not each.modification.terminus)
    beneath = 0.0 if listed.is_fixed else sum(each.modification.mass for each in fixed if each.residue == site)
    return round(_SITE_MASS[site] + beneath + listed.modification.mass, 6)


def _site_masses(form: Form) -> tuple[float | None, list[tuple[int, float]], float | None]:
    """The whole masses of the N-terminus, of the modified residues by position, and of the C-terminus."""
    sites = ("N-term", *form.peptide, "C-term")
    masses: dict[int, float] = {}
    for shift in form.shifts:
        # The header lists a terminal modification of certain residues, such as pyro-Glu, under the residue.
        on_residue = shift.searched and shift.searched.residues
        at = min(max(shift.location, 1), len(form.peptide)) if on_residue else shift.location
        masses[at] = round(masses.get(at, _SITE_MASS[sites[at]]) + shift.mass, 6)
    n_term, c_term = masses.pop(0, None), masses.pop(len(sites) - 1, None)
    return n_term, sorted(masses.items()), c_term
