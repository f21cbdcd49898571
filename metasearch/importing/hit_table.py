"""A result file as the table that `metasearch convert` writes."""

import pandas as pd

from metasearch.chemistry.peptides import Peptides
from metasearch.model.hits import ResultFile

_FIRST = ["spectrum_id", "title", "charge", "rank", "peptide", "peptidoform", "proteins"]
_LAST = ["is_decoy", "run", "scan", "precursor_mz", "retention_time"]


def hit_table(result: ResultFile) -> pd.DataFrame:
    table = result.table.assign(peptide=Peptides.parse(result.table["peptidoform"]).sequences().array)
    if "scan" in table:
        table["scan"] = table["scan"].astype("Int64").mask(table["scan"] < 0)
    # The scores are not rounded, so that they stay as the engine printed them.
    return table.round({"precursor_mz": 6, "retention_time": 4}).reindex(
        columns=[*_FIRST, *(score.name for score in result.scores), *filter(table.__contains__, _LAST)]
    )
