"""The report's section on reporter ions."""

import numpy as np
import pandas as pd

from metasearch.plugin import Array, Peptides, Results
from metasearch.plugin.isobaric import Label
from metasearch.plugin.pages import COLOURS, Page
from metasearch.plugin.quantities import design_of
from metasearch_plugins.reporters.kits import KITS
from metasearch_plugins.reporters.plexes import SAME_MASS
from metasearch_plugins.reporters.quantifier import BY_PROTEIN, BY_PSM, IMPURITIES, channels_of, removed_by_rules

_LOOSER_FDR = 0.05


def add_reporters(page: Page, results: Results) -> None:
    """A section for each kit. Nothing, for a run without a label."""
    if not results.quantities or BY_PSM not in results.quantities:
        return
    table, fdr = results.quantities[BY_PSM], results.settings.fdr
    rate = fdr if (table["q_value"] <= fdr).any() else max(fdr, _LOOSER_FDR)
    added_up = len(results.summary["runs"]) > 1 and not {"run", "plex"} & set(results.quantities[BY_PROTEIN])
    for name, psms in table[table["q_value"] <= rate].groupby("kit"):
        heading = "Reporter ions" + f": {name}" * (table["kit"].nunique() > 1)
        page.section(heading, _introduction(results, psms, rate, added_up))
        _describe(page, results, psms, next((kit.label for kit in KITS if kit.name == name), None))


def _describe(page: Page, results: Results, psms: pd.DataFrame, label: Label | None) -> None:
    values = psms[channels_of(psms)].dropna(axis=1, how="all")
    efficiency, remark = _efficiency(results, psms, label) if label else ([], "")
    page.headline(
        [
            (f"{(values > 0).all(axis=1).mean():.1%}", "of these PSMs have every channel"),
            (f"{psms['quantified'].sum():,}", "PSMs count for a protein", ""),
            *efficiency,
        ]
    )
    page.text(f"{removed_by_rules(psms)} {remark}")
    _distributions(page, values)
    if (missing := 100 * (1 - (values > 0).mean())).any():
        trace = {"type": "bar", "x": list(values), "y": missing}
        page.plot("PSMs without the channel", [trace], "channel", "% of PSMs", xaxis={"type": "category"})
    if len(purity := psms["purity"].dropna()):
        counts, edges = np.histogram(purity.clip(0, 1), 20, (0, 1))
        bars = {"type": "bar", "x": (edges[1:] + edges[:-1]) / 2, "y": counts}
        page.plot("Precursor purity", [bars], "share of the isolation window", "PSMs")


def _introduction(results: Results, psms: pd.DataFrame, rate: float, added_up: bool) -> str:
    from_ms3 = psms["from_ms3"]
    source = "MS3" if from_ms3.all() else "MS3 or, in runs without it, MS2" if from_ms3.any() else "MS2"
    applied, design = (results.quantities or {}).get(IMPURITIES), design_of(results)
    is_corrected = design["plex"][design["run"].isin(psms["run"])].isin(() if applied is None else applied["plex"])
    how = "corrected" if is_corrected.all() else "partly corrected" if is_corrected.any() else "not corrected"
    text = f"{psms['kit'].iloc[0]} channels from {source}, {how} for isotope impurities, "
    text += f"for the {len(psms):,} PSMs at {rate * 100:g}% FDR."
    return text + " protein_reporters.tsv adds up all runs, as fractions of one experiment." * added_up


def _distributions(page: Page, values: pd.DataFrame) -> None:
    logs = np.log10(values.where(values > 0)).quantile([0.05, 0.25, 0.5, 0.75, 0.95])
    boxes = dict(zip(("lowerfence", "q1", "median", "q3", "upperfence"), logs.to_numpy(), strict=True))
    trace = {"type": "box", "x": list(values), "marker": {"color": COLOURS[0]}} | boxes
    title = "Intensity by channel (5th to 95th percentile)"
    page.plot(title, [trace], "channel", "log10 intensity", xaxis={"type": "category"})


def _efficiency(results: Results, psms: pd.DataFrame, label: Label) -> tuple[list[tuple[str, str, str]], str]:
    """The share of free amines that carry the label, where the search could have found one without it."""
    peptides = Peptides.parse(psms["peptidoform"])
    first = peptides.deltas[peptides.offsets[:-1]]
    # A pyroglutamate has no free amine, like an acetylated terminus.
    amines = {"N-termini": peptides.n_term[first > -1], "lysines": peptides.deltas[peptides.residues == ord("K")]}
    optional = {text for each in results.summary.get("passes", {}).values() for text in each.get("modifications", ())}
    always = (each for each in results.search_of(psms["run"].iloc[0]).fixed_mods if str(each) not in optional)
    fixed = [each for each in always if abs(each.mass - label.mass) < SAME_MASS]
    forced = {
        "N-termini": any(each.terminus == "N" for each in fixed),
        "lysines": any("K" in each.residues for each in fixed),
    }
    figures, unknown = [], []
    for name, shifts in amines.items():
        labelled, free = _count(shifts, label.mass), _count(shifts, 0)
        if forced[name] and not free:
            unknown.append(name)
        elif labelled + free:
            share = f"{labelled / (labelled + free):.1%}"
            figures.append((share, f"labelling efficiency at {name}", f"{labelled:,} of {labelled + free:,}"))
    if not unknown:
        return figures, "Labelling efficiency is the share of the free amines in these PSMs that carry the label."
    return figures, (
        f"The labelling efficiency at {' and '.join(unknown)} is unknown, because the label was fixed there and the "
        f"search could find nothing else. To measure it, search one run with --fixed-mod Carbamidomethyl@C "
        f"--variable-mod {label.name}@K --variable-mod {label.name}@N-term."
    )


def _count(shifts: Array, mass: float) -> int:
    return int((np.abs(shifts - mass) < SAME_MASS).sum())
