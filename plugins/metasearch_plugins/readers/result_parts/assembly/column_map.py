"""The columns that mean the same in every engine's table, whatever they are called there."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import pandas as pd

from metasearch_plugins.readers.result_parts.parsing.records import mz_of_all, run_name
from metasearch_plugins.readers.result_parts.parsing.row_block import RowBlock

_READ: dict[str, Callable[[RowBlock, str], Any]] = {
    **dict.fromkeys(("scan", "charge", "rank"), RowBlock.whole_numbers),
    **dict.fromkeys(("spectrum_id", "title", "proteins"), RowBlock.text),
    **dict.fromkeys(("flank_before", "flank_after"), lambda block, name: block.text(name).str[:1]),
    "run": lambda block, name: block.translated(run_name, block.text(name)),
}


def mapped_columns(block: RowBlock, names: Mapping[str, str], required: Collection[str] = ()) -> dict[str, Any]:
    """`names` has, for each of our columns, the file's names for it, parted by "|". One that the file lacks is left
    out, or is an error if it is `required`. `minutes` and `observed_mass` give the retention time and the precursor's
    m/z, and any other is a score."""
    found = {ours: block.header.first_of(*theirs.split("|")) for ours, theirs in names.items()}
    found |= {ours: names[ours].split("|")[-1] for ours in required if not found[ours]}
    hits = {ours: _READ.get(ours, RowBlock.numbers)(block, theirs) for ours, theirs in found.items() if theirs}
    if "minutes" in hits:
        hits["retention_time"] = hits.pop("minutes") * 60
    if "observed_mass" in hits:
        hits["precursor_mz"] = mz_of_all(hits.pop("observed_mass"), hits["charge"])
    return hits if "spectrum_id" in hits else {"spectrum_id": pd.Series(hits["scan"]).astype("str")} | hits
