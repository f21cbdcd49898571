"""The audit's folder: tables, a summary and a page."""

import json
import re
from pathlib import Path

import pandas as pd

from metasearch.auditing.counting import Trials
from metasearch.auditing.estimate import LEVELS, estimate_by_part, estimate_by_pass, verdict
from metasearch.files.pages.page import COLOURS, Page
from metasearch.files.rounding import rounded
from metasearch.files.tsv import write_tsv
from metasearch.host.profiles import settings_to_toml
from metasearch.version import __version__

FORMAT_VERSION = 1


def as_percentages(estimates: pd.DataFrame) -> pd.DataFrame:
    """Return a table of estimates for display, with its rates in percent and with readable column names."""
    rates = {"claimed_fdr": "claimed %", "decoy_rate": "by its decoys %", "estimated_error": "estimated %"}
    rates = {
        column: name for column, name in (rates | {"low": "low %", "high": "high %"}).items() if column in estimates
    }
    shown = estimates.assign(level=estimates["level"].map(LEVELS), **(100 * estimates[list(rates)]).round(2))
    return shown.drop(columns="standard_error").rename(columns=rates)


def write_audit(trials: Trials, estimates: pd.DataFrame, notices: list[str], folder: Path) -> None:
    word, line = verdict(estimates, trials.settings.fdr)
    seeds = trials.counts["seed"].unique().tolist()
    by_pass, by_part = estimate_by_pass(trials.by_pass), estimate_by_part(trials.by_part)
    write_tsv(rounded(by_part, trials.settings.fdr), folder / "audit-by-part.tsv")
    write_tsv(rounded(estimates, trials.settings.fdr), folder / "audit.tsv")
    write_tsv(rounded(by_pass, trials.settings.fdr), folder / "audit-by-pass.tsv")
    write_tsv(trials.counts, folder / "audit-by-seed.tsv")
    (folder / "settings.toml").write_text(settings_to_toml(trials.settings), encoding="utf-8")
    summary = {"format_version": FORMAT_VERSION, "verdict": word, "sentence": line, "seeds": seeds, "notices": notices}
    summary["versions"] = {"metasearch": __version__}
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")

    engines = ", ".join(trials.settings.engines or ())
    page = Page("metasearch audit", f"Engines: {engines}. Combiner: {trials.settings.combiner}. Seeds: {len(seeds)}.")
    page.headline([(word.capitalize(), line)])
    # Each seed repeats the same notices with other numbers in them, so only one of each is shown.
    page.notices({re.sub(r"(?<![\d.])[\d,]+ ", "", notice): notice for notice in notices}.values())
    page.section(
        "Estimated true error against claimed FDR",
        "Each protein was extended by a shuffled copy of its own peptides. A wrong match is as likely to land on such "
        "an entrapment peptide (E) as on an original one (T), so the true error is about 2E / (T + E). For protein "
        "groups, each copy counts as a protein of its own. Points on or below the dotted line are honest. The bars "
        "span two standard errors each way, and include the chance in the number of decoys.",
    )
    table = as_percentages(estimates)
    for level, own in table.groupby("level", sort=False):
        above, below = own["high %"] - own["estimated %"], own["estimated %"] - own["low %"]
        ends = [0, own["claimed %"].max()]
        traces = [
            {"x": ends, "y": ends, "mode": "lines", "line": {"color": COLOURS[-1], "dash": "dot", "width": 1}},
            {
                "x": own["claimed %"],
                "y": own["estimated %"],
                "marker": {"color": COLOURS[0], "size": 8},
                "error_y": {"array": above, "arrayminus": below, "thickness": 1},
            },
        ]
        page.plot(
            str(level)[0].upper() + str(level)[1:],
            traces,
            "claimed FDR (%)",
            "estimated true error (%)",
            showlegend=False,
        )
    page.table(table)
    if by_pass["pass"].nunique() > 1:
        page.section(
            "Each pass",
            "What each pass adds to the accepted list. Only the whole list has a claimed rate, so a pass is compared "
            "with the rate that its own decoys show.",
        )
        page.table(as_percentages(by_pass[by_pass["claimed_fdr"].isin([trials.settings.fdr, 0.05])]))
    if len(by_part):
        page.section(
            "Each class and run",
            "The PSMs of one pass and kind of modification, at their class_q_value; and the peptides of one run.",
        )
        page.table(as_percentages(by_part[by_part["claimed_fdr"].isin([trials.settings.fdr, 0.05])]))
    page.write(folder / "audit.html")
