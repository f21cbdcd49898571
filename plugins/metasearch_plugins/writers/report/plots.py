"""The report's figures. Each is summarised or thinned here, so that the page stays small for any run."""

from typing import Any

import numpy as np
import pandas as pd

from metasearch.plugin import Array, Results
from metasearch.plugin.pages import COLOURS, Page
from metasearch_plugins.writers.report.overview import engine_table, has_error_rates

_MOST_POINTS = 3000
_MOST_INTERSECTIONS = 15
_MOST_FEATURES = 12
_PLOTTED = ["candidate", "is_decoy", "score", "q_value", "pass", "retention_time", "mass_error_ppm"]
_RATES = np.linspace(0, 0.1, 101)
_TARGET, _DECOY, _GREY = COLOURS[0], COLOURS[1], COLOURS[-1]
_DIAGONAL = {"mode": "lines", "line": {"color": _GREY, "dash": "dot", "width": 1}, "showlegend": False}


def thinned(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """At most `most` rows, evenly spaced."""
    return table.iloc[np.linspace(0, len(table) - 1, min(len(table), most)).astype(np.int64)]


def add_plots(page: Page, results: Results) -> None:
    psms = results.matches[_PLOTTED]
    if psms.empty:
        return
    page.section("Engines")
    if not has_error_rates(results):
        _overlap(page, results, psms, "Which engines put the winning match first")
        return
    rate = results.settings.fdr if results.summary["counts"]["psms"] else max(results.settings.fdr, 0.05)
    accepted = psms[(psms["q_value"] <= rate) & ~psms["is_decoy"]]
    page.table(engine_table(results.summary))
    _yield_curves(page, results)
    # Later passes do not use every engine.
    first = accepted[accepted["pass"] == "first"]
    which = "PSM" if len(first) == len(accepted) else "PSM of the first search"
    _overlap(page, results, first, f"Which engines put each {which} at {rate * 100:g}% FDR first")
    page.section(
        "Quality",
        "Decoys stand for the wrong targets, so at low scores the two should coincide, and the calibration curve "
        "should start along the diagonal. The command metasearch audit measures the true error rate.",
    )
    _scores(page, psms)
    decoys = psms[psms["is_decoy"]]
    stated = results.psms[_PLOTTED]
    _mass_error(page, stated[(stated["q_value"] <= rate) & ~stated["is_decoy"]], stated[stated["is_decoy"]])
    _retention(page, results, thinned(accepted, _MOST_POINTS), thinned(decoys, min(len(accepted), _MOST_POINTS) // 3))
    _reliance(page, results.summary["importance"])


def _yield_curves(page: Page, results: Results) -> None:
    tables = {"combined": results.psms}
    if len(results.coisolated):
        tables = {"combined, with co-isolated": results.matches} | tables
    q_values = {name: table["q_value"][~table["is_decoy"]].to_numpy() for name, table in tables.items()}
    columns = {name: f"{name}:q_value" for name in results.summary["engines"]}
    by_block = (block.candidates() for block in results.blocks)
    alone = pd.concat([own.loc[~own["is_decoy"], list(columns.values())].dropna(how="all") for own in by_block])
    q_values |= {name: alone[column].to_numpy() for name, column in columns.items()}
    traces = [
        {
            "name": name,
            "x": _RATES * 100,
            "y": np.searchsorted(np.sort(q[q <= _RATES[-1]]), _RATES, side="right"),
            "line": {"shape": "hv", "width": 3 if name in tables else 1.5},
        }
        for name, q in q_values.items()
    ]
    page.plot("Identifications against FDR", traces, "FDR (%)", "target PSMs")


def _overlap(page: Page, results: Results, psms: pd.DataFrame, title: str) -> None:
    engines = list(results.summary["engines"])
    if len(engines) < 2 or psms.empty:
        return
    ranks = (block.candidates()[[f"{name}:rank" for name in engines]] for block in results.blocks)
    first = pd.concat([own[own.index.isin(psms["candidate"])] == 1 for own in ranks]).loc[psms["candidate"]]
    sizes = first.value_counts().head(_MOST_INTERSECTIONS)
    traces: list[dict[str, Any]] = [
        {"type": "bar", "y": sizes.to_numpy(), "text": sizes.to_numpy(), "textposition": "outside", "cliponaxis": False}
    ]
    for position, members in enumerate(sizes.index):
        inside = np.flatnonzero(members)
        for rows, colour, mode in (np.arange(len(engines)), "#e3e7ec", "markers"), (inside, _TARGET, "lines+markers"):
            marker = {"color": colour, "size": 11}
            traces.append({"x": [position] * len(rows), "y": rows, "yaxis": "y2", "mode": mode, "marker": marker})
    names = {"tickvals": range(len(engines)), "ticktext": engines, "showgrid": False, "zeroline": False}
    page.plot(
        title,
        traces,
        y="PSMs",
        showlegend=False,
        hovermode=False,
        xaxis={"visible": False},
        yaxis={"domain": [0.38, 1]},
        yaxis2=names | {"domain": [0, 0.33], "automargin": True},
    )


def _histograms(series: dict[str, Array], edges: Array) -> list[dict[str, Any]]:
    centres = (edges[1:] + edges[:-1]) / 2
    return [
        {"type": "bar", "name": name, "x": centres, "y": np.histogram(values, edges)[0], "opacity": 0.65}
        for name, values in series.items()
    ]


def _scores(page: Page, psms: pd.DataFrame) -> None:
    targets, decoys = (np.sort(psms["score"][psms["is_decoy"] == label].to_numpy()) for label in (False, True))
    traces = _histograms({"targets": targets, "decoys": decoys}, np.histogram_bin_edges(psms["score"], 60))
    page.plot("Target and decoy scores", traces, "score", "PSMs", barmode="overlay", bargap=0)
    if len(decoys):
        thresholds = np.quantile(decoys, np.linspace(0, 1, 101))
        below_decoys, below_targets = (
            np.searchsorted(scores, thresholds, side="right") for scores in (decoys, targets)
        )
        traces = [
            {"x": [0, len(decoys)], "y": [0, len(decoys)], **_DIAGONAL},
            {"x": below_decoys, "y": below_targets, "line": {"color": _TARGET}, "showlegend": False},
        ]
        page.plot("Calibration: matches below each score", traces, "decoys", "targets")


def _mass_error(page: Page, accepted: pd.DataFrame, decoys: pd.DataFrame) -> None:
    errors = {"accepted": accepted["mass_error_ppm"].dropna(), "decoys": decoys["mass_error_ppm"].dropna()}
    if len(errors["accepted"]):
        edges = np.histogram_bin_edges(np.quantile(np.concatenate(list(errors.values())), [0.005, 0.995]), 60)
        traces = _histograms(errors, edges)
        page.plot("Precursor mass error", traces, "observed less calculated (ppm)", "PSMs", barmode="overlay", bargap=0)


def _retention(page: Page, results: Results, accepted: pd.DataFrame, decoys: pd.DataFrame) -> None:
    features = results.features_at(np.union1d(accepted["candidate"], decoys["candidate"]))
    if "retention:deviation" not in features or accepted.empty:
        return
    traces = []
    for name, psms, colour in ("decoys", decoys, _DECOY), ("accepted", accepted, _TARGET):
        observed = psms["retention_time"].to_numpy()
        predicted = observed - features["retention:deviation"].loc[psms["candidate"]].to_numpy()
        marker = {"size": 4, "opacity": 0.5, "color": colour}
        traces.append({"name": name, "x": observed / 60, "y": predicted / 60, "mode": "markers", "marker": marker})
    ends = accepted["retention_time"].agg(["min", "max"]) / 60
    page.plot("Retention time", [*traces, {"x": ends, "y": ends, **_DIAGONAL}], "observed (min)", "predicted (min)")


def _reliance(page: Page, importance: dict[str, float]) -> None:
    if not importance:
        return
    shares = 100 * pd.Series(importance)
    by_plugin = shares.groupby(lambda name: name.split(":")[0]).sum()
    for title, values in ("What the model relied on", by_plugin), ("The columns that mattered most", shares):
        top = values.nlargest(_MOST_FEATURES)[::-1]
        trace = {"type": "bar", "orientation": "h", "x": top.to_numpy(), "y": top.index}
        page.plot(title, [trace], "share of the effect on scores (%)")
