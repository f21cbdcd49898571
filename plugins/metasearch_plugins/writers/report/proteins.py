"""The report's proteins, each with a map of what its peptides cover."""

from typing import Any

import pandas as pd

from metasearch.plugin import Results
from metasearch.plugin.pages import Page
from metasearch_plugins.writers.listing import MOST_ROWS, shortened, worth_listing
from metasearch_plugins.writers.matches import rows_of
from metasearch_plugins.writers.report.scripts import add_script

_COLUMNS = [
    "protein_group", "gene", "description", "is_contaminant", "coverage", "peptide_count", "unique_peptide_count",
    "psm_count",
]  # fmt: skip
_HEADINGS = {
    "protein_group": "protein group",
    "peptide_count": "peptides",
    "unique_peptide_count": "unique",
    "psm_count": "PSMs",
}
_MOST_RESIDUES = 500_000


def add_proteins(page: Page, results: Results) -> None:
    listed, which = worth_listing(results, results.proteins, _COLUMNS)
    listed = listed.assign(fails=listed["q_value"] > results.settings.fdr)
    listed = listed.sort_values(["fails", "psm_count"], ascending=[True, False], kind="stable")
    cut = f" Only the first {MOST_ROWS:,} are shown." if len(listed) > MOST_ROWS else ""
    page.section(
        "Proteins",
        f"{which}, by their PSMs. Those that are not accepted come last, in grey.{cut} proteins.tsv has them all, and "
        "the decoys. Click one for its sequence.",
    )
    listed = listed.head(MOST_ROWS)
    marks = listed["is_contaminant"].map({True: "contaminant", False: ""})
    table = listed.assign(
        is_contaminant=marks, description=listed["description"].str.replace(r" OS=.*", "", regex=True)
    )
    empty = [name for name in ("gene", "description", "is_contaminant") if (table[name] == "").all()]
    table = table.drop(columns=["fails", "score", *empty]).rename(columns=_HEADINGS | {"is_contaminant": ""})
    page.table(shortened(table), name="proteins")
    add_script(page, "sequence.js")
    add_script(page, "proteins.js", proteins=_covered(results, listed))


def counted_peptides(groups: pd.DataFrame, peptides: pd.DataFrame) -> list[list[str]]:
    """Beside `groups`, the peptides that `peptide_count` counts: so many of the best that each holds."""
    names, room = groups["protein_group"].tolist(), groups["peptide_count"].tolist()
    shares_some = (groups["unique_peptide_count"] < groups["peptide_count"]).tolist()
    number = {accession: at for at, name in enumerate(names) for accession in name.split(";")}
    counted: list[list[str]] = [[] for _ in names]
    for row in rows_of(peptides[["peptide", "proteins", "protein_group"]]):
        for at in {number[accession] for accession in row.proteins.split(";") if accession in number}:
            if len(counted[at]) < room[at] and (row.protein_group == names[at] or shares_some[at]):
                counted[at].append(row.peptide)
    return counted


def _covered(results: Results, groups: pd.DataFrame) -> list[dict[str, Any]]:
    """Only the first proteins bring their sequences, so that the page stays small."""
    places, residues, described = results.places, 0, []
    counted = counted_peptides(groups, results.peptides[~results.peptides["is_decoy"]])
    for group, peptides in zip(rows_of(groups), counted, strict=True):
        leader = group.protein_group.partition(";")[0]
        sequence = places.sequences.get(leader, "")
        residues += len(sequence)
        spans = [[place.start, place.end] for peptide in peptides for place in places.find(peptide, leader)]
        shown = sequence if residues < _MOST_RESIDUES else ""
        described.append({"length": len(sequence), "spans": spans, "sequence": shown, "fails": group.fails})
    return described
