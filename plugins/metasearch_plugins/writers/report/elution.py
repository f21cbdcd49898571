"""For `metasearch show`: a protein's amounts, and how each of its peptides eluted in each run."""

import base64
from typing import Any

import numpy as np
import pandas as pd

from metasearch.plugin import Results
from metasearch.plugin.pages import Page
from metasearch.plugin.quantities import ELUTION_COLUMNS, design_of, sample_columns
from metasearch.plugin.writing import ModificationNames


def add_protein_amounts(page: Page, results: Results, group: str) -> None:
    if (proteins := (results.quantities or {}).get("protein_quantities")) is None:
        return
    own = proteins.loc[proteins["protein_group"] == group, sample_columns(proteins)]
    if own.shape[1] > 1 and own.notna().any(axis=None):
        conditions = design_of(results).drop_duplicates("sample").set_index("sample")["condition"]
        by_condition = own.iloc[0].groupby(conditions, sort=False)
        traces = [{"type": "bar", "name": name, "x": list(values.index), "y": values} for name, values in by_condition]
        layout = {"xaxis": {"type": "category"}, "showlegend": len(traces) > 1, "height": 260}
        page.plot("Its amount in each sample", traces, "", "intensity", wide=True, **layout)


def elutions(results: Results, peptides: pd.Series) -> list[list[dict[str, Any]]]:
    """Beside the peptides: each ion's name, and its peaks as [run, transferred, start, end, height, points]."""
    if (ions := (results.quantities or {}).get("ions")) is None:
        return [[] for _ in peptides]
    ions, names = ions[ions["peptide"].isin(peptides)], ModificationNames(results.modifications)
    points = ions[ELUTION_COLUMNS].to_numpy(np.uint8)
    # Each is drawn with the area that was measured.
    area = np.trapezoid(points, dx=1 / (len(ELUTION_COLUMNS) - 1)) * (ions["end_time"] - ions["start_time"]).to_numpy()
    peaks = pd.DataFrame(
        {
            "name": (ions["run"].astype("str") + " " + ions["channel"].astype("str")).str.strip(),
            **{name: ions[name] for name in ("transferred", "start_time", "end_time")},
            "height": ions["intensity"] / np.where(area > 0, area, np.inf),
            "points": [base64.b64encode(own.tobytes()).decode() for own in points],
        }
    )[area > 0]
    found: dict[str, list[dict[str, Any]]] = {}
    keys = [ions[name][area > 0] for name in ("peptide", "lightest_form", "charge", "faims_voltage")]
    for (peptide, form, charge, voltage), own in peaks.groupby(keys):
        name = f"{names.spelled(form)}, {charge}+" + f", {voltage:g} V" * bool(voltage)
        found.setdefault(peptide, []).append({"name": name, "peaks": own.astype(object).to_numpy().tolist()})
    return [found.get(peptide, []) for peptide in peptides]
