"""MSFragger's tab-separated output."""

import re
from pathlib import Path

import pandas as pd

from metasearch_plugins.readers.result_parts.assembly.column_map import mapped_columns
from metasearch_plugins.readers.result_parts.assembly.result_file import Draft, LineReader
from metasearch_plugins.readers.result_parts.assembly.score_names import score_name
from metasearch_plugins.readers.result_parts.parsing.delimited import Table
from metasearch_plugins.readers.result_parts.parsing.records import accession, joined
from metasearch_plugins.readers.result_parts.parsing.row_block import RowBlock
from metasearch_plugins.readers.result_parts.parsing.table_header import has_header
from metasearch_plugins.readers.result_parts.peptides.modified_peptide import Modified

_SCORES = (
    "expectscore", "hyperscore", "nextscore", "num_matched_ions", "tot_num_ions", "massdiff", "delta_score",
    "score_without_delta_mass", "best_score_with_delta_mass", "second_best_score_with_delta_mass",
)  # fmt: skip
_COLUMNS = {
    "scan": "scannum", "charge": "charge", "rank": "hit_rank", "minutes": "retention_time",
    "flank_before": "peptide_prev_aa", "flank_after": "peptide_next_aa", "observed_mass": "precursor_neutral_mass",
    "stated_mass": "calc_neutral_pep_mass",
}  # fmt: skip
_MODIFICATION = re.compile(r"(?:(\d+)[A-Z]|([NC])-term)\(([-+]?\d*\.?\d+)\)", re.IGNORECASE)


def _is_header(cells: set[str]) -> bool:
    return {"scannum", "precursor_neutral_mass", "peptide", "hyperscore"} <= cells


class MsFraggerTsvReader(LineReader):
    """MSFragger's TSV output."""

    name = "msfragger-tsv"

    def recognises(self, head: str) -> bool:
        return has_header(head, _is_header)

    def draft(self, path: Path) -> Draft:
        return Draft("msfragger", Table(path, _is_header).read(_hits))


def _hits(block: RowBlock) -> pd.DataFrame:
    names = block.header.names
    headers = block.text(block.header.first_of("proteins") or "protein")
    if "alternative_proteins" in names:
        headers = headers + "@@" + block.text("alternative_proteins")
    separator = "@@|;" if "proteins" in names else "@@"
    hits = {
        "peptidoform": block.translated(_peptidoform, block.text("peptide"), block.text("modification_info")),
        "proteins": block.translated(lambda text: joined([*map(accession, re.split(separator, text))]), headers),
    }
    return pd.DataFrame(hits | mapped_columns(block, _COLUMNS | {score_name(name): name for name in _SCORES}, _COLUMNS))


def _peptidoform(sequence: str, listed: str) -> str:
    if _MODIFICATION.sub("", listed).strip(", "):
        raise ValueError(f"the modifications '{listed}' are not of the form 4C(57.0215)")
    peptide = Modified(sequence.upper())
    for position, end, shift in _MODIFICATION.findall(listed):
        peptide.add(int(position) if position else 0 if end in "Nn" else len(sequence) + 1, float(shift))
    return peptide.proforma()
