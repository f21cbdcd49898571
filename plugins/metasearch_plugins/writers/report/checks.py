"""What a facility checks first: the gradient, the charges, the digestion and the contaminants."""

import numpy as np
import pandas as pd

from metasearch.plugin import Peptides, Results
from metasearch.plugin.pages import COLOURS, Page

_TIME_BINS, _MOST_CONTAMINANTS = 60, 10
_LOOSER_FDR = 0.05


def add_checks(page: Page, results: Results) -> None:
    rate = results.settings.fdr if results.summary["counts"]["psms"] else max(results.settings.fdr, _LOOSER_FDR)
    columns = ["run", "spectrum_row", "peptide", "charge", "retention_time", "protein_group"]
    psms = results.matches.loc[(results.matches["q_value"] <= rate) & ~results.matches["is_decoy"], columns]
    if psms.empty:
        return
    page.section("Checks", f"From the {len(psms):,} PSMs at {rate * 100:g}% FDR.")
    marked = results.peptides["protein_group"][results.peptides["is_contaminant"]]
    contaminants = psms["protein_group"][psms["protein_group"].isin(marked)].value_counts()
    missed = _missed_cleavages(results, psms)
    identified = psms.drop_duplicates("spectrum_row")
    figures = [(f"{len(identified) / results.summary['spectra']:.0%}", "of the spectra are identified")]
    if len(missed):
        figures.append((f"{(missed > 0).mean():.0%}", "of the peptides have a missed cleavage"))
    page.headline([*figures, (f"{contaminants.sum() / len(psms):.1%}", "of the PSMs are of contaminants")])
    _gradient(page, results, identified["retention_time"].dropna())
    _shares(page, "Charges", psms["charge"][psms["charge"] > 0], "charge", "PSMs (%)")
    _shares(page, "Missed cleavages", missed, "missed cleavages", "peptides (%)")
    if len(contaminants):
        top = 100 * contaminants.head(_MOST_CONTAMINANTS)[::-1] / len(psms)
        names = [name.partition(";")[0][:40] for name in top.index]
        bars = {"type": "bar", "orientation": "h", "x": top.to_numpy(), "y": names}
        page.plot("Contaminants", [bars], "share of all PSMs (%)", yaxis={"type": "category"})


def _missed_cleavages(results: Results, psms: pd.DataFrame) -> pd.Series:
    """Of each peptide, by the enzyme of its run."""
    searches = {run: results.search_of(run) for run in psms["run"].unique()}
    counts = [np.zeros(0)]
    for enzyme in {search.enzyme for search in searches.values() if search.specificity != "none"}:
        runs = [run for run, search in searches.items() if search.enzyme == enzyme]
        peptides = Peptides.parse(psms["peptide"][psms["run"].isin(runs)].drop_duplicates())
        counts.append(peptides.sum_over_residues(enzyme.boundaries(peptides.residues, peptides.offsets)[:-1]) - 1)
    return pd.Series(np.concatenate(counts).astype(np.int64))


def _gradient(page: Page, results: Results, identified: pd.Series) -> None:
    if identified.empty:
        return
    every = pd.concat([block.spectra(peaks=False).table["retention_time"] for block in results.blocks]).dropna()
    edges = np.histogram_bin_edges(every / 60, _TIME_BINS)
    traces = [
        {"type": "bar", "name": name, "x": (edges[1:] + edges[:-1]) / 2, "marker": {"color": colour}}
        | {"y": np.histogram(times / 60, edges)[0]}
        for name, times, colour in (("acquired", every, "#c9d0d8"), ("identified", identified, COLOURS[0]))
    ]
    page.plot("Identifications over the gradient", traces, "minutes", "spectra", barmode="overlay", bargap=0)


def _shares(page: Page, title: str, values: pd.Series, x: str, y: str) -> None:
    if len(values):
        shares = 100 * values.value_counts(normalize=True).sort_index()
        page.plot(title, [{"type": "bar", "x": shares.index, "y": shares.to_numpy()}], x, y, xaxis={"dtick": 1})
