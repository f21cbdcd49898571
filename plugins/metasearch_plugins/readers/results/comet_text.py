"""Comet's tab-separated text, under Comet's column names or Crux's."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from metasearch.plugin import PROTON
from metasearch_plugins.readers.result_parts.assembly.column_map import mapped_columns
from metasearch_plugins.readers.result_parts.assembly.result_file import Draft, LineReader
from metasearch_plugins.readers.result_parts.assembly.score_names import score_name
from metasearch_plugins.readers.result_parts.parsing.delimited import Table
from metasearch_plugins.readers.result_parts.parsing.records import run_name
from metasearch_plugins.readers.result_parts.parsing.row_block import RowBlock
from metasearch_plugins.readers.result_parts.parsing.table_header import Header, has_header
from metasearch_plugins.readers.result_parts.peptides.inline_notation import parse_inline, split_flanks
from metasearch_plugins.readers.result_parts.peptides.modified_peptide import Modified

_SCORES = (
    "e-value", "xcorr", "xcorr score", "delta_cn", "delta_lcn", "sp_score", "sp score", "sp_rank", "sp rank",
    "ions_matched", "b/y ions matched", "ions_total", "b/y ions total", "total matches/spectrum",
    "distinct matches/spectrum", "exact p-value", "refactored xcorr", "tailor score",
)  # fmt: skip
_COLUMNS = {
    "run": "file", "scan": "scan", "charge": "charge", "rank": "num|xcorr rank", "flank_before": "prev_aa",
    "flank_after": "next_aa", "observed_mass": "exp_neutral_mass|spectrum neutral mass",
    "stated_mass": "calc_neutral_mass|peptide mass", "retention_time": "retention_time_sec|retention time",
}  # fmt: skip
_INLINE_PEPTIDE = ("modified_peptide", "peptide", "peptide modifications", "peptide_modifications", "modified sequence")
_MODIFICATION = re.compile(r"(\d+)_([A-Za-z])_([-+]?\d*\.?\d+)(?:_([ncNC]))?")


def _is_header(cells: set[str]) -> bool:
    return {"scan", "charge"} <= cells and (
        bool({"plain_peptide", "peptide"} & cells and "xcorr" in cells and "exp_neutral_mass" in cells)
        or {"sequence", "spectrum neutral mass", "peptide mass"} <= cells
    )


class CometTextReader(LineReader):
    """Comet's text output, also as Crux writes it."""

    name = "comet-text"

    def recognises(self, head: str) -> bool:
        return has_header(head, _is_header) or head.startswith("CometVersion")

    def draft(self, path: Path) -> Draft:
        source = Table(path, _is_header)
        source.header = _as_the_rows_are(source)
        table = source.read(_hits, skip="CometVersion")
        banner = next((cells for cells in source.header.cells_above() if cells[0].startswith("CometVersion")), [""])
        if len(banner) > 1:
            table["run"] = run_name(banner[1])
        return Draft(
            "comet" if "e-value" in source.header.names else "tide",
            table,
            banner[0].removeprefix("CometVersion").strip(),
            fixed_mods_listed=_lists_modifications(source.header),
        )


def _as_the_rows_are(source: Table) -> Header:
    """Comet 2016 names a `modifications` column that it does not write."""
    header = source.header
    first_row = next((cells for _, cells in source.rows()), [])
    if "\tpeptide\tmodifications\tprev_aa\t" in "\t".join(header.names) and len(first_row) > 1:
        at = header.names.index("modifications")
        if re.fullmatch("[A-Z*-]", "".join(first_row[at : at + 1])) and len("".join(first_row[at + 2 : at + 3])) > 1:
            return replace(header, cells=header.cells[:at] + header.cells[at + 1 :])
    return header


def _lists_modifications(header: Header) -> bool:
    """Tide has such a column too, but may leave the fixed ones out of it."""
    return "modifications" in header.names and "e-value" in header.names


def _hits(block: RowBlock) -> pd.DataFrame:
    header = block.header
    hits = mapped_columns(block, _COLUMNS, ("observed_mass", "stated_mass")) | {
        "peptidoform": _peptidoforms(block),
        "proteins": block.text(header.first_of("protein") or "protein id").str.replace(",", ";"),
    }
    hits["mass_error"] = (hits["precursor_mz"] - PROTON) * hits["charge"] - hits["stated_mass"]
    if "protein id" in header.names:  # Crux adds where the peptide starts.
        hits["proteins"] = hits["proteins"].str.replace(r"\(\d+\)(;|$)", r"\1", regex=True)
    if "flanking aa" in header.names:
        hits["flank_before"], hits["flank_after"] = (block.text("flanking aa").str[at : at + 1] for at in (0, 1))
    if "target/decoy" in header.names:
        hits["is_decoy"] = block.text("target/decoy").str.lower() == "decoy"
    return pd.DataFrame(hits | {score_name(name): block.numbers(name) for name in _SCORES if name in header.names})


def _peptidoforms(block: RowBlock) -> pd.Series:
    header = block.header
    if not _lists_modifications(header):
        written = block.text(header.first_of(*_INLINE_PEPTIDE) or "sequence")
        return block.translated(lambda text: parse_inline(split_flanks(text)[1]).proforma(), written)
    forms = block.text(header.first_of("plain_peptide", "unmodified sequence") or "sequence").str.upper()
    listed = block.text("modifications")
    plain = listed.isin(["", "-"]).to_numpy()
    if not plain.all():
        changed = block.without(plain).translated(_modified, forms[~plain], listed[~plain])
        forms[~plain] = changed.array
    return forms


def _modified(sequence: str, listed: str) -> str:
    """From entries such as `3_S_57.021464` and `1_V_42.010565_n`."""
    peptide = Modified(sequence)
    for entry in listed.split(","):
        found = _MODIFICATION.fullmatch(entry.strip())
        if not found:
            raise ValueError(f"the modification '{entry}' is not of the form 3_V_15.9949")
        end = (found[4] or "").lower()
        peptide.add(0 if end == "n" else len(peptide.sequence) + 1 if end == "c" else int(found[1]), float(found[3]))
    return peptide.proforma()
