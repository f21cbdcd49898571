"""The design of an experiment: which sample each run, or each channel of a run, holds."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from metasearch.model.results import Results

COLUMNS = ["run", "channel", "sample", "condition", "replicate", "fraction", "plex", "reference", "kit", "impurities"]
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
    return table.assign(
        condition="", replicate="", fraction=1, plex=table["run"], reference=False, kit="", impurities=""
    )


def design_of(results: Results) -> pd.DataFrame:
    """A row for each run and channel: run, channel ("" without a label), sample, condition, replicate (biological),
    fraction (from 1), plex, reference, kit and impurities. Without a design, each is a sample under its own name, and
    each run a plex."""
    return design_in(results.summary)


def design_in(summary: Mapping[str, Any]) -> pd.DataFrame:
    labelled = summary.get("channels") or {}
    if not (rows := summary.get("design")):
        return each_run_a_sample({run: labelled.get(run, [""]) for run in summary["runs"]})
    # A row without a channel stands for each of its run's.
    each = (
        row | ({"channel": channel, "sample": f"{row['sample']} {channel}"} if channel else {})
        for row in rows
        for channel in ([""] if row["channel"] else labelled.get(row["run"], [""]))
    )
    return pd.DataFrame(each, columns=COLUMNS)


def channel_among(named: str, channels: Sequence[str]) -> str | None:
    """The reporter channel that a person means. The letter may be left off where it is the only one of its mass, and
    off the last N channel of a kit."""
    alike = [channel for channel in channels if channel[:3] == named[:3]]
    if named in alike:
        return named
    if named.isdecimal():
        return alike[0] if len(alike) == 1 else f"{named}N" if f"{named}N" in alike and int(named) > 130 else None
    return named[:3] if named[:3] in alike and named[3:] in ("N", "C") else None


def sample_columns(quantities: pd.DataFrame) -> list[str]:
    """Of a table of proteins, peptides or sites by sample."""
    return [name for name in quantities if name not in NAMING_COLUMNS]
