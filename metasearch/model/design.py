"""The design of an experiment: which sample each run, or each channel of a run, holds."""

from collections.abc import Mapping, Sequence

import pandas as pd

from metasearch.model.results import Results

COLUMNS = ["run", "channel", "sample", "condition", "replicate", "fraction", "plex", "reference"]
NAMING_COLUMNS = (
    "protein_group", "peptide", "gene", "is_contaminant", "q_value", "protein", "protein_position", "residue",
    "modification", "probability", "sequence_window",
)  # fmt: skip
"""What the tables of quantities have besides their samples."""


def each_run_a_sample(channels: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """`channels` are by run, and [""] for a run without a label."""
    rows = [(run, channel, f"{run} {channel}".strip()) for run, own in channels.items() for channel in own]
    table = pd.DataFrame(rows, columns=COLUMNS[:3], dtype="str")
    table["sample"] += table["sample"].isin(NAMING_COLUMNS).map({True: " (sample)", False: ""}).astype("str")
    return table.assign(condition="", replicate="", fraction=1, plex="", reference=False)


def design_of(results: Results) -> pd.DataFrame:
    """A row for each run and channel: run, channel ("" without a label), sample, condition, replicate (biological),
    fraction (from 1), plex and reference. Without a design, each is a sample under its own name."""
    if rows := results.summary.get("design"):
        return pd.DataFrame(rows, columns=COLUMNS)
    labelled = results.summary.get("channels", {})
    return each_run_a_sample({run: labelled.get(run, [""]) for run in results.summary["runs"]})


def sample_columns(quantities: pd.DataFrame) -> list[str]:
    """Of a table of proteins, peptides or sites by sample."""
    return [name for name in quantities if name not in NAMING_COLUMNS]
