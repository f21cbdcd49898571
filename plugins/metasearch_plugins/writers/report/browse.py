"""The report's peptides and PSMs, and what opens when a PSM is clicked."""

from typing import Any

import numpy as np
import pandas as pd

from metasearch.plugin import Results
from metasearch.plugin.pages import Page
from metasearch.plugin.writing import ModificationNames
from metasearch_plugins.writers.listing import MOST_ROWS, shortened, worth_listing
from metasearch_plugins.writers.report.plots import thinned
from metasearch_plugins.writers.report.scripts import add_script
from metasearch_plugins.writers.report.spectrum_view import MOST_PEAKS, SpectrumView

MOST_PSMS = 3000
_OF_MATCHES = [
    "run",
    "spectrum_id",
    "peptidoform",
    "charge",
    "proteins",
    "votes",
    "pep",
    "pass",
    "candidate",
    "spectrum_row",
]


def add_tables(page: Page, results: Results) -> None:
    listed, which = worth_listing(results, results.peptides, ["peptide", "protein_group", "gene", "psm_count", "pep"])
    cut = f" Only the best {MOST_ROWS:,} are shown." if len(listed) > MOST_ROWS else ""
    page.section("Peptides", f"{which}.{cut} peptides.tsv has them all, and the decoys.")
    page.table(shortened(listed.head(MOST_ROWS).drop(columns=["gene"] * bool((listed["gene"] == "").all()))))
    _add_psms(page, results)


def _add_psms(page: Page, results: Results) -> None:
    listed, which = worth_listing(results, results.matches, _OF_MATCHES)
    listed = listed.reset_index(drop=True)
    psms = thinned(listed, MOST_PSMS)
    cut = (
        f" Only {MOST_PSMS:,} are shown, evenly spaced from best to worst; the command metasearch show draws any."
        if len(listed) > MOST_PSMS
        else ""
    )
    files = "psms.tsv has" if results.coisolated.empty else "psms.tsv and coisolated.tsv have"
    spectrum = f"its spectrum (the {MOST_PEAKS} strongest peaks, and weaker ions) and " if results.has_peaks else ""
    page.section("PSMs", f"{which}.{cut} {files} them all. Click one for {spectrum}each engine's opinion.")

    view, names = SpectrumView(results, listed, psms), ModificationNames(results.modifications)
    columns = ["run", "spectrum_id", "peptidoform", "charge", "proteins", "votes", "score", "q_value", "pep"]
    table = shortened(psms[columns + ["pass"] * (psms["pass"].nunique() > 1)])
    table = table.assign(peptidoform=psms["peptidoform"].map(names.spelled))
    if any(sites := view.site_summaries()):
        table.insert(3, "sites", sites)
    page.table(table, name="psms")
    add_script(page, "spectrum.js", spectra=view.data())
    add_script(page, "psms.js", opinions=_opinions(results, psms, names))


def _opinions(results: Results, psms: pd.DataFrame, names: ModificationNames) -> list[dict[str, Any]]:
    """For each engine and PSM: its rank and main score for the match, and its own first choice if that differs."""
    by_block = (block.candidates() for block in results.blocks)
    rivals = pd.concat([own[own["spectrum"].isin(psms["spectrum_row"])] for own in by_block])
    chosen = rivals.loc[psms["candidate"]]
    opinions = []
    for engine in results.summary["engines"]:
        rank = f"{engine}:rank"
        main = rivals.columns[rivals.columns.get_loc(rank) + 1]
        favourites = rivals.dropna(subset=rank).sort_values([rank, f"{engine}:q_value"]).drop_duplicates("spectrum")
        favourites = favourites[favourites["spectrum"].isin(chosen["spectrum"][chosen[rank] != 1])]
        named = favourites["peptidoform"].map(names.spelled).astype("str")
        named += np.where(favourites["is_decoy"], " (decoy)", "")
        favourite = chosen["spectrum"].map(named.set_axis(favourites["spectrum"])).mask(chosen[rank] == 1)
        opinions.append(
            {
                "engine": engine,
                "scoreName": main.removeprefix(f"{engine}:"),
                "rank": chosen[rank].astype("Int64"),
                "score": chosen[main],
                "q": chosen[f"{engine}:q_value"].round(4),
                "favourite": favourite,
            }
        )
    return opinions
