"""Sage's results.sage.tsv."""

from pathlib import Path

import pandas as pd

from metasearch.plugin import Score
from metasearch_plugins.readers.result_parts.assembly.column_map import mapped_columns
from metasearch_plugins.readers.result_parts.assembly.result_file import Draft, LineReader
from metasearch_plugins.readers.result_parts.parsing.delimited import Table
from metasearch_plugins.readers.result_parts.parsing.row_block import RowBlock
from metasearch_plugins.readers.result_parts.parsing.table_header import has_header
from metasearch_plugins.readers.result_parts.peptides.inline_notation import parse_inline

_FITTED_TO_LABELS = (
    "sage_discriminant_score", "discriminant_score", "posterior_error", "spectrum_q", "peptide_q", "protein_q",
    "aligned_rt", "predicted_rt", "delta_rt_model", "predicted_mobility", "delta_mobility",
)  # fmt: skip
_SCORES = {
    "poisson": Score("poisson", "lower"),
    "hyperscore": Score("hyperscore"),
    "delta_next": Score("delta_next"),
    "delta_hyperscore": Score("delta_hyperscore"),
    "delta_best": Score("delta_best", "lower"),
    "matched_peaks": Score("matched_ions"),
    **{name: Score(name) for name in ("longest_b", "longest_y", "longest_y_pct", "matched_intensity_pct")},
    "fragment_ppm": Score("fragment_ppm", "lower"),
    "scored_candidates": Score("candidates", "plain"),
    **{name: Score(name, "plain") for name in ("precursor_ppm", "isotope_error", "ms2_intensity", "ion_mobility")},
    **{name: Score(name, "info") for name in _FITTED_TO_LABELS},
}
_COLUMNS = {
    "run": "filename", "spectrum_id": "scannr", "title": "scannr", "charge": "charge", "rank": "rank", "minutes": "rt",
    "proteins": "proteins", "observed_mass": "expmass", "stated_mass": "calcmass",
}  # fmt: skip


def _is_header(cells: set[str]) -> bool:
    return {"peptide", "proteins", "scannr", "charge", "hyperscore", "expmass", "num_proteins"} <= cells


class SageTsvReader(LineReader):
    """Sage's TSV output."""

    name = "sage-tsv"

    def recognises(self, head: str) -> bool:
        return has_header(head, _is_header)

    def draft(self, path: Path) -> Draft:
        return Draft("sage", Table(path, _is_header).read(_hits), scores=list(_SCORES.values()))


def _hits(block: RowBlock) -> pd.DataFrame:
    hits = mapped_columns(block, _COLUMNS | {score.name: name for name, score in _SCORES.items()}, ("stated_mass",))
    hits["peptidoform"] = block.translated(lambda text: parse_inline(text).proforma(), block.text("peptide"))
    for key in ("scan", "index"):
        hits[key] = hits["title"].str.extract(rf"\b{key}=(\d{{1,15}})\b", expand=False).astype("float64")
    if "label" in block.header.names:
        hits["is_decoy"] = block.whole_numbers("label") < 0
    return pd.DataFrame(hits)
