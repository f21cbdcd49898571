"""The design of an experiment: which sample is in each run, or in each channel of a run."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from metasearch.model.results import Results

COLUMNS = ["run", "channel", "sample", "condition", "replicate", "fraction", "plex", "reference", "kit", "impurities"]
NAMING_COLUMNS = (
    "protein_group", "peptide", "gene", "is_contaminant", "q_value", "protein", "protein_position", "residue",
    "modification", "probability", "sequence_window",
)  # fmt: skip
"""The columns of the tables of quantities that describe a row. Every other column is a sample."""


def each_run_a_sample(channels: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """Return the default design, in which each run, or each channel of a run, is a sample of its own.

    `channels` lists the channels of each run, and has [""] for a run without a label.
    """
    rows = [(run, channel, f"{run} {channel}".strip()) for run, own in channels.items() for channel in own]
    table = pd.DataFrame(rows, columns=COLUMNS[:3], dtype="str")
    table["sample"] += table["sample"].isin(NAMING_COLUMNS).map({True: " (sample)", False: ""}).astype("str")
    return table.assign(
        condition="", replicate="", fraction=1, plex=table["run"], reference=False, kit="", impurities=""
    )


def design_of(results: Results) -> pd.DataFrame:
    """Return the experiment's design, with a row for each run and channel.

    The columns are run, channel ("" without a label), sample, condition, replicate (biological), fraction (from 1),
    plex, reference, kit and impurities. If the user gave no design, each row is a sample under its own name, and each
    run is a plex.
    """
    return design_in(results.summary)


def design_in(summary: Mapping[str, Any]) -> pd.DataFrame:
    """Return the table of `design_of`, given only the results' summary."""
    labelled = summary.get("channels") or {}
    if not (rows := summary.get("design")):
        return each_run_a_sample({run: labelled.get(run, [""]) for run in summary["runs"]})
    # For a labelled run, a row without a channel is expanded to one row for each of the run's channels.
    each = (
        row | ({"channel": channel, "sample": f"{row['sample']} {channel}"} if channel else {})
        for row in rows
        for channel in ([""] if row["channel"] else labelled.get(row["run"], [""]))
    )
    return pd.DataFrame(each, columns=COLUMNS)


def channel_among(named: str, channels: Sequence[str]) -> str | None:
    """Return the one of `channels` that the user means by `named`, or None.

    The letter N or C may be left off if only one channel has that nominal mass. It may also be left off an N channel
    from 131 up, which is the last of some kits.
    """
    alike = [channel for channel in channels if channel[:3] == named[:3]]
    if named in alike:
        return named
    if named.isdecimal():
        return alike[0] if len(alike) == 1 else f"{named}N" if f"{named}N" in alike and int(named) > 130 else None
    return named[:3] if named[:3] in alike and named[3:] in ("N", "C") else None


def sample_columns(quantities: pd.DataFrame) -> list[str]:
    """Return the names of the sample columns in a table of protein, peptide or site quantities."""
    return [name for name in quantities if name not in NAMING_COLUMNS]
