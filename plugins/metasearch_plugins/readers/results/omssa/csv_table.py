"""OMSSA's CSV output: a row for each hit and protein."""

from pathlib import Path

import pandas as pd

from metasearch_plugins.readers.result_parts.assembly.result_file import Draft, LineReader
from metasearch_plugins.readers.result_parts.parsing.delimited import Table
from metasearch_plugins.readers.result_parts.parsing.records import mz_of_all
from metasearch_plugins.readers.result_parts.parsing.row_block import RowBlock
from metasearch_plugins.readers.result_parts.parsing.table_header import has_header
from metasearch_plugins.readers.results.omssa.hits import OmssaReader, omssa_draft, protein_name
from metasearch_plugins.readers.results.omssa.modifications import OmssaMods

# OMSSA's name for a column, and those that Ursgal and COMPASS give it. The first that a file has is used.
_NAMES = {
    "number": ("spectrum number", "spectrum id"),
    "title": ("filename/id", "spectrum title"),
    "sequence": ("peptide", "sequence"),
    "expect": ("e-value", "omssa:evalue"),
    "pvalue": ("p-value", "omssa:pvalue"),
    "mass": ("mass", "exp m/z"),
    "stated_mass": ("precursor theoretical neutral mass (da)", "theo mass", "calc m/z"),
    "defline": ("defline", "proteinacc_start_stop_pre_post_;"),
    "mods": ("mods", "modifications"),
}


def _is_header(cells: set[str]) -> bool:
    return "accession" in cells and all(cells & set(_NAMES[column]) for column in ("number", "sequence", "expect"))


class OmssaCsvReader(OmssaReader, LineReader):
    """OMSSA's CSV output."""

    name = "omssa-csv"

    def recognises(self, head: str) -> bool:
        return has_header(head, _is_header)

    def draft(self, path: Path) -> Draft:
        table = Table(path, _is_header).read(_rows)
        if len(table):
            table = _one_row_per_hit(table)
        return omssa_draft(table, path, OmssaMods(path, self.settings.usermods), None)


def _rows(block: RowBlock) -> pd.DataFrame:
    column = {ours: block.header.first_of(*theirs) or theirs[0] for ours, theirs in _NAMES.items()}
    number, charge = block.whole_numbers(column["number"]), block.whole_numbers("charge")
    rows = {
        "spectrum_id": pd.Series(number).astype("str"),
        "index": number,
        "title": block.text(column["title"]),
        "charge": charge,
        "sequence": block.text(column["sequence"]).str.upper(),
        "mods": block.text(column["mods"]),
        "proteins": block.translated(protein_name, block.text("accession"), block.text(column["defline"])),
        "precursor_mz": mz_of_all(block.numbers(column["mass"]), charge),
        "stated_mass": block.numbers(column["stated_mass"]),
        "expect": block.numbers(column["expect"], required=True),
        "pvalue": block.numbers(column["pvalue"]),
    }
    if "nist score" in block.header.names:
        rows["nist_score"] = block.numbers("nist score")
    return pd.DataFrame(rows)


def _one_row_per_hit(table: pd.DataFrame) -> pd.DataFrame:
    key = ["spectrum_id", "title", "charge", "sequence", "mods"]
    table = table.assign(proteins=table["proteins"].str.replace(";", ",")).drop_duplicates([*key, "proteins"])
    names = (table["proteins"] + ";").astype(object).groupby([table[name] for name in key], sort=False).sum()
    return table.drop_duplicates(key).assign(proteins=names.str[:-1].array).reset_index(drop=True)
