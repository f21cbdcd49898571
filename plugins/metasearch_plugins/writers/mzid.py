"""mzIdentML 1.2."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from metasearch.plugin import Results, Writer
from metasearch_plugins.writers.matches import ExportedMatches, is_accepted, require_precursors, rows_of
from metasearch_plugins.writers.run_files import SOFTWARE, Term, as_location, fasta_names
from metasearch_plugins.writers.templates import render

ENZYMES = {
    "trypsin": Term("MS:1001251", "Trypsin"),
    "trypsin/p": Term("MS:1001313", "Trypsin/P"),
    "lys-c": Term("MS:1001309", "Lys-C"),
    "lys-c/p": Term("MS:1001310", "Lys-C/P"),
    "lys-n": Term("MS:1003093", "Lys-N"),
    "arg-c": Term("MS:1001303", "Arg-C"),
    "asp-n": Term("MS:1001304", "Asp-N"),
    "glu-c": Term("MS:1001314", "V8-DE"),
    "glu-c/e": Term("MS:1001315", "V8-E"),
    "chymotrypsin": Term("MS:1001306", "Chymotrypsin"),
    "pepsin": Term("MS:1001311", "PepsinA"),
    "elastase": Term("MS:1001915", "leukocyte elastase"),
    "cnbr": Term("MS:1001307", "CNBr"),
    "lysarginase": Term("MS:1002708", "LysargiNase"),
}


class _Evidence(NamedTuple):
    id: str
    items: list[int]
    passes: bool


class MzIdentMl(Writer):
    """mzIdentML 1.2 for PRIDE: every winning PSM and protein group, with those at the chosen FDR marked as passing."""

    name = "mzid"
    filename = "results.mzid"

    def write(self, results: Results, path: Path) -> None:
        require_precursors(results)
        matches = ExportedMatches(results)
        evidence = _evidence_by_protein(matches, results.settings.fdr)
        groups = results.proteins.assign(accepted=is_accepted(results, results.proteins))
        members = ([name for name in group.split(";") if name in evidence] for group in groups["protein_group"])
        listed = [(group, names) for group, names in zip(rows_of(groups), members, strict=True) if names]
        render(
            "mzid.xml.jinja",
            results,
            path,
            matches=matches,
            by_spectrum=_by_spectrum(matches.table),
            evidence=evidence,
            protein_number={accession: number for number, accession in enumerate(evidence, 1)},
            groups=listed,
            accepted_groups=sum(group.accepted for group, _ in listed),
            has_error_rates=matches.table["q_value"].notna().any(),
            databases=[(name, as_location(name)) for name in fasta_names(results)],
            engines=";".join(results.summary["engines"]),
            enzyme_term=ENZYMES.get(results.settings.search.enzyme.name),
            software=SOFTWARE,
        )


def _by_spectrum(table: pd.DataFrame) -> Iterator[list[Any]]:
    """A spectrum may have only one result, which holds all of its peptides."""
    table = table.assign(result=table.groupby(["run", "native_id"], sort=False).ngroup())
    rows = rows_of(table.sort_values("result", kind="stable"))
    return (list(own) for _, own in groupby(rows, lambda psm: psm.result))


def _evidence_by_protein(matches: ExportedMatches, fdr: float) -> dict[str, list[_Evidence]]:
    """The PSMs that pass, or for a protein that has none, the others."""
    passing: dict[str, list[int]] = {}
    failing: dict[str, list[int]] = {}
    for psm in rows_of(matches.table[["peptidoform", "number", "q_value"]]):
        (passing if psm.q_value <= fdr else failing).setdefault(psm.peptidoform, []).append(psm.number)
    found: dict[str, list[_Evidence]] = {}
    for text, form in matches.forms.items():
        for number, place in enumerate(form.places, 1):
            each = _Evidence(f"evidence_{form.number}_{number}", passing.get(text) or failing[text], text in passing)
            found.setdefault(place.accession, []).append(each)
    return {accession: [each for each in own if each.passes] or own for accession, own in found.items()}
