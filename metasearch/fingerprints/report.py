"""The fingerprint report."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.files.pages.page import Page
from metasearch.fingerprints.identify import Hit, Identifier
from metasearch.fingerprints.peak_lists import Fingerprint

_MOST_HITS = 2000


@dataclass(frozen=True)
class Spot:
    """A fingerprint with its hits, and with the result of `Identifier.explain` for each hit."""

    fingerprint: Fingerprint
    hits: list[Hit]
    explanations: list[tuple[pd.DataFrame, Array]]


def write_report(
    path: Path,
    identifier: Identifier,
    spots: list[Spot],
    table: pd.DataFrame,
    verdicts: pd.DataFrame,
    notices: list[str],
) -> None:
    settings, search = identifier.settings, identifier.search
    page = Page("metasearch fingerprints", f"{len(spots):,} peak lists against {len(identifier.proteins):,} proteins")
    components = table["component"]
    page.headline(
        [
            (
                f"{(components == 1).sum():,} of {len(spots):,}",
                "peak lists identified",
                f"p ≤ {settings.significance:g}",
            ),
            (f"{(components == 2).sum():,}", "with more than one protein"),
        ]
    )
    page.notices(notices)
    page.table(verdicts)

    listed = (components.notna() | (table["rank"] <= max(_MOST_HITS // len(spots), 1))).to_numpy()
    cut = "" if listed.all() else " Only the best hits of each list are shown; pmf.tsv has them all."
    page.section("Hits", f"Click one for its matched peaks, mass errors and sequence coverage.{cut}")
    page.table(table[listed], name="hits")
    hits = [(number, row) for number, spot in enumerate(spots) for row in range(len(spot.hits))]
    page.script(
        Path(__file__).with_name("report.js").read_text(encoding="utf-8"),
        spots=[{"mz": spot.fingerprint.mz, "intensity": spot.fingerprint.intensity} for spot in spots],
        hits=[_detail(identifier, spots, *hits[row]) for row in np.flatnonzero(listed)],
    )

    bagging = "without peak bagging"
    if settings.bagging:
        bagging = (
            f"with peak bagging (Peak bagging for peptide mass fingerprinting: {settings.candidates} "
            f"candidates, {settings.subsets} subsets of {settings.fraction:.0%} of the peaks, drawn "
            f"{'with' if settings.replacement else 'without'} replacement)"
        )
    fixed, variable = (", ".join(map(str, mods)) or "none" for mods in (search.fixed_mods, search.variable_mods))
    page.section(
        "Methods",
        f"Singly protonated masses were matched within {settings.tolerance} to a digest with {search.enzyme} (missed "
        f"cleavages: up to {search.missed_cleavages}; fixed modifications: {fixed}; variable: {variable}). Proteins "
        f"were ranked by {settings.scorer}, {bagging}. P-values for the whole database came from shuffled decoy "
        "proteins. After each significant hit its peaks were removed and the rest searched again.",
    )
    page.text(identifier.scorer.citation)
    page.write(path)


def _detail(identifier: Identifier, spots: list[Spot], number: int, row: int) -> dict[str, Any]:
    peptides, _ = spots[number].explanations[row]
    protein = identifier.proteins.take(np.array([spots[number].hits[row].protein]))
    return {"spot": number, "sequence": protein.residues.tobytes().decode(), "peptides": peptides.to_dict("list")}
