"""results.xlsx."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from metasearch.plugin import NotApplicable, Results, Writer
from metasearch.plugin.writing import rounded
from metasearch_plugins.reporters.quantifier import BY_PROTEIN
from metasearch_plugins.writers.matches import is_accepted
from metasearch_plugins.writers.quantities import rounded_amounts
from metasearch_plugins.writers.sites import distinct_sites

MOST_ROWS, MOST_COLUMNS, _LONGEST_TEXT = 1_048_576, 16_384, 32_767
_OF_PROTEINS = [
    "protein_group", "gene", "description", "is_contaminant", "peptide_count", "unique_peptide_count", "psm_count",
    "coverage", "length", "mass", "q_value", "score",
]  # fmt: skip
_OF_PEPTIDES = [
    "peptide", "protein_group", "gene", "is_contaminant", "start", "end", "before", "after", "psm_count", "q_value",
    "pep", "score", "pass", "proteins",
]  # fmt: skip
_OF_SITES = [
    "protein_group", "gene", "protein", "protein_position", "residue", "modification", "probability", "sequence_window",
    "psm_count", "q_value", "peptidoform", "run", "spectrum_id",
]  # fmt: skip
_WIDEST_COLUMN = 45


class Workbook(Writer):
    """The accepted proteins, peptides and sites, and the quantities, for Excel."""

    name = "xlsx"
    filename = "results.xlsx"
    by_default = True

    def applies(self, results: Results) -> bool:
        return results.summary["counts"]["psms"] is not None

    def write(self, results: Results, path: Path) -> None:
        import xlsxwriter

        if not self.applies(results):
            raise NotApplicable("without decoys nothing is accepted")
        # Its rows go to disk as they come, and beside the file, since /tmp is small on many clusters.
        with path.open("wb") as stream:
            book = xlsxwriter.Workbook(stream, {"constant_memory": True, "tmpdir": path.parent, "use_zip64": True})
            for name, table, whole in _sheets(results):
                _add_sheet(
                    book,
                    name,
                    table if whole.endswith("quantities.tsv") else rounded(table, results.settings.fdr),
                    whole,
                )
            try:
                book.close()
            except xlsxwriter.exceptions.FileCreateError as error:
                raise error.args[0] from None


def _sheets(results: Results) -> Iterator[tuple[str, pd.DataFrame, str]]:
    """Each with the file that has all its rows."""
    proteins = results.proteins[is_accepted(results, results.proteins)]
    yield "Proteins", proteins[_OF_PROTEINS].sort_values("psm_count", ascending=False, kind="stable"), "proteins.tsv"
    yield "Peptides", results.peptides.loc[is_accepted(results, results.peptides), _OF_PEPTIDES], "peptides.tsv"
    if results.sites is not None and len(results.sites):
        sites = distinct_sites(results.sites[results.sites["q_value"] <= results.settings.fdr])
        genes = results.peptides.drop_duplicates("protein_group").set_index("protein_group")["gene"]
        yield "Sites", sites.assign(gene=sites["protein_group"].map(genes))[_OF_SITES], "sites.tsv"
    for level in "protein", "peptide", "site":
        if (amounts := (results.quantities or {}).get(f"{level}_quantities")) is not None:
            yield (
                f"{level.title()} quantities",
                rounded_amounts(amounts, results.settings.fdr),
                f"{level}_quantities.tsv",
            )
    if (channels := (results.quantities or {}).get(BY_PROTEIN)) is not None:
        accepted = proteins[["protein_group", "gene", "is_contaminant"]].merge(channels)
        yield "Protein reporters", accepted, "protein_reporters.tsv"


def _add_sheet(book: Any, name: str, table: pd.DataFrame, whole: str) -> None:
    is_cut = len(table) >= MOST_ROWS or table.shape[1] > MOST_COLUMNS
    shown = table.iloc[: MOST_ROWS - 2, :MOST_COLUMNS] if is_cut else table
    sheet = book.add_worksheet(name + " (cut)" * is_cut)
    # As text, a gene such as SEPT2 does not become a date even when its cell is edited.
    text, heading = (
        book.add_format({"num_format": "@"}),
        book.add_format({"num_format": "@", "bold": True, "bottom": 1}),
    )
    columns = [column.astype(object).where(column.notna(), None).tolist() for _, column in shown.items()]
    for at, (title, values) in enumerate(zip(shown, columns, strict=True)):
        usual = max((len(str(value)) for value in values[:200]), default=0)
        sheet.set_column(at, at, min(max(len(title) + 4, usual + 2), _WIDEST_COLUMN))
        _write_text(sheet, 0, at, title, heading)
    for row, values in enumerate(zip(*columns, strict=True), 1):
        for at, value in enumerate(values):
            if isinstance(value, str):
                _write_text(sheet, row, at, value, text)
            elif isinstance(value, bool):
                sheet.write_boolean(row, at, value)
            elif value is not None:
                sheet.write_number(row, at, value)
    if is_cut:
        size = f"{len(table):,} rows and {table.shape[1]:,} columns"
        _write_text(sheet, len(shown) + 1, 0, f"Cut at Excel's limit: the table has {size}. See {whole}.", heading)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(shown), shown.shape[1] - 1)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if len(text) > _LONGEST_TEXT:
        text = text[: _LONGEST_TEXT - 1] + "…"
    if text.startswith("<r>") and text.endswith("</r>"):  # the library would take it for its own markup
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    elif text:
        sheet.write_string(row, column, text, style)
