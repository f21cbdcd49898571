"""The runs side by side."""

import numpy as np
import pandas as pd

from metasearch.plugin import Results
from metasearch.plugin.pages import Page
from metasearch_plugins.writers.by_run import (
    ProteinsByRun,
    Runs,
    has_runs_to_compare,
    protein_counts,
    run_table,
    settings_by_run,
)

_MOST_RUNS_AS_COLUMNS = 100
_MOST_CELLS = 60_000
_MOST_NAMED = 10
_FEWEST_SPECTRA = 100
_POOR_SHARE = 0.5
_HEADINGS = {
    "identified_spectra": "identified",
    "identified_share": "identified (%)",
    "psms": "PSMs",
    "median_mass_error_ppm": "median mass error (ppm)",
    "mass_error_iqr_ppm": "its interquartile range",
}


def add_runs(page: Page, results: Results) -> None:
    if not has_runs_to_compare(results):
        return
    runs = run_table(results)
    page.section("Runs", f"What was accepted in each run. {Runs.filename} holds this table.")
    page.notices(_poor_runs(runs))
    runs["identified_share"] *= 100
    runs.insert(0, "number", np.arange(1, len(runs) + 1))
    page.table(runs.round(2).rename(columns=_HEADINGS))
    settings = settings_by_run(results)
    if len(differing := settings.columns[settings.nunique() > 1].drop("precursor_offset_ppm", errors="ignore")):
        page.text("The runs were not all searched alike.")
        page.table(settings[differing].rename(columns=lambda key: key.replace("_", " ")).reset_index(names="run"))
    if len(runs) > 2:
        # By position, since names are long, and may look like numbers or dates to Plotly.
        position = {"x": runs["number"], "hovertext": runs["run"], "hoverinfo": "y+text"}
        whole = {"dtick": 1} if len(runs) < 20 else {}
        shares = {"type": "bar", "y": runs["identified_share"], **position}
        page.plot("Spectra identified", [shares], "number of the run", "share (%)", xaxis=whole)
        spread = {"array": runs["mass_error_iqr_ppm"] / 2, "width": 0}
        errors = {"mode": "markers", "y": runs["median_mass_error_ppm"], "error_y": spread, **position}
        page.plot("Precursor mass error", [errors], "number of the run", "median and spread (ppm)", xaxis=whole)
    if len(runs) <= _MOST_RUNS_AS_COLUMNS:
        _add_protein_counts(page, results)


def _poor_runs(runs: pd.DataFrame) -> list[str]:
    usual = runs["identified_share"].median()
    poor = runs["run"][(runs["identified_share"] < _POOR_SHARE * usual) & (runs["spectra"] >= _FEWEST_SPECTRA)].tolist()
    more = f" and {len(poor) - _MOST_NAMED:,} more" if len(poor) > _MOST_NAMED else ""
    named = ", ".join(poor[:_MOST_NAMED]) + more
    return [f"The median run has {usual:.0%} of its spectra identified. Under half as many are in: {named}."] * bool(
        poor
    )


def _add_protein_counts(page: Page, results: Results) -> None:
    groups, counts = protein_counts(results)
    passing = groups[groups["q_value"] <= max(results.settings.fdr, 0.05)]
    shown = passing.head(_MOST_CELLS // (counts.shape[1] + 20))
    if shown.empty:
        return
    cut = f" The best {len(shown):,} groups are shown." if len(shown) < len(groups) else ""
    page.text(
        f"The accepted PSMs of each protein group, by the run's number.{cut} {ProteinsByRun.filename} has them all."
    )
    named = shown[["protein_group", "psm_count"]].assign(protein_group=shown["protein_group"].str.slice(0, 100))
    page.table(named.join(counts.set_axis([f"run {n}" for n in range(1, counts.shape[1] + 1)], axis=1)))
