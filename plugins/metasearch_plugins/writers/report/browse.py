"""The report's tables, and what opens when a PSM is clicked."""

import base64
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from metasearch.plugin import PROTON, RESIDUE_MASS, WATER, Results
from metasearch.plugin.pages import Page
from metasearch_plugins.writers.report.plots import thinned

MOST_ROWS, MOST_PSMS, MOST_PEAKS = 8000, 3000, 120
_LOOSEST_RATE = 0.05
_FEWEST_ROWS = 100
_LONGEST_TEXT = 100


def add_tables(page: Page, results: Results) -> None:
    for heading, table, file, columns in (
        ("Proteins", results.proteins, "proteins.tsv", ["protein_group", "description", "peptide_count", "coverage"]),
        ("Peptides", results.peptides, "peptides.tsv", ["peptide", "proteins", "psm_count", "pep"]),
    ):
        listed, which = _worth_listing(results, table)
        cut = f" Only the best {MOST_ROWS:,} are shown." if len(listed) > MOST_ROWS else ""
        page.section(heading, f"{which}.{cut} {file} has them all, and the decoys.")
        page.table(_shortened(listed.head(MOST_ROWS)[[*columns, "score", "q_value"]]))

    listed, which = _worth_listing(results, results.psms)
    psms = thinned(listed, MOST_PSMS)
    cut = f" Only {MOST_PSMS:,} are shown, evenly spaced from best to worst." if len(listed) > MOST_PSMS else ""
    spectrum = f"its spectrum (the {MOST_PEAKS} strongest peaks) and " if len(results.spectra.mz) else ""
    page.section("PSMs", f"{which}.{cut} psms.tsv has them all. Click one for {spectrum}each engine's opinion.")
    columns = ["run", "spectrum_id", "peptidoform", "charge", "proteins", "votes", "score", "q_value", "pep"]
    page.table(_shortened(psms[columns]).assign(peptidoform=psms["peptidoform"]), name="psms")
    tolerance = results.settings.search.fragment_tol
    page.script(
        Path(__file__).with_name("spectrum.js").read_text(encoding="utf-8"),
        peaks=_peaks(results, psms),
        opinions=_opinions(results, psms),
        chemistry={
            "residues": {chr(code): RESIDUE_MASS[code] for code in range(ord("A"), ord("Z") + 1)},
            "proton": PROTON,
            "water": WATER,
            "ppm": tolerance.ppm,
            "daltons": tolerance.daltons,
        },
    )


def _worth_listing(results: Results, table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    targets = table[~table["is_decoy"]]
    rate = max(results.settings.fdr, _LOOSEST_RATE)
    passing = targets[~(targets["q_value"] > rate)]
    if len(passing) < min(_FEWEST_ROWS, len(targets)):
        return targets.head(_FEWEST_ROWS), f"The best {min(_FEWEST_ROWS, len(targets))} targets, whatever their q-value"
    return passing, f"{len(passing):,} targets" + (
        f" up to {rate * 100:g}% FDR" if table["q_value"].notna().any() else ""
    )


def _shortened(table: pd.DataFrame) -> pd.DataFrame:
    text = table.select_dtypes("str")
    return table.assign(
        **{
            name: column.where(column.str.len() <= _LONGEST_TEXT, column.str.slice(0, _LONGEST_TEXT) + "…")
            for name, column in text.items()
        }
    )


def _peaks(results: Results, psms: pd.DataFrame) -> list[str]:
    """For each PSM, float32 m/z values and then one byte of height for each, in base64."""
    encoded = []
    for spectrum in results.candidates["spectrum"].to_numpy()[psms["candidate"]] if len(results.spectra.mz) else ():
        mz, intensity = results.spectra.peaks(spectrum)
        kept = np.argsort(-intensity, kind="stable")[:MOST_PEAKS]
        height = np.sqrt(intensity[kept].clip(0) / intensity.max(initial=1e-30)) * 255
        encoded.append(base64.b64encode(mz[kept].astype("<f4").tobytes() + height.astype("u1").tobytes()).decode())
    return encoded


def _opinions(results: Results, psms: pd.DataFrame) -> list[dict[str, Any]]:
    """For each engine and PSM: its rank and main score for the match, and its own first choice if that differs."""
    candidates = results.candidates
    chosen = candidates.take(psms["candidate"])
    rivals = candidates[candidates["spectrum"].isin(chosen["spectrum"])]
    opinions = []
    for engine in results.summary["engines"]:
        rank = f"{engine}:rank"
        main = candidates.columns[candidates.columns.get_loc(rank) + 1]
        favourites = rivals.dropna(subset=rank).sort_values([rank, f"{engine}:q_value"]).drop_duplicates("spectrum")
        named = favourites["peptidoform"] + np.where(favourites["is_decoy"], " (decoy)", "")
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
