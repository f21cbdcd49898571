"""The comparison as one HTML page."""

from collections.abc import Iterable
from itertools import cycle, product
from typing import Any

import pandas as pd

from metasearch.evaluating.comparison import ENGINE_ALONE, Comparison
from metasearch.evaluating.overview import HEADLINES, by_subset, on_all_engines, overview
from metasearch.files.pages.page import COLOURS, Page

_DASHES = ("solid", "dash", "dot")
_SHOWN_FEATURES = 30
_ROW_HEIGHT, _FRAME_HEIGHT = 21, 90
_LEGEND_BESIDE = {"orientation": "v", "x": 1.02, "xanchor": "left", "y": 1, "yanchor": "top"}


def build_page(comparison: Comparison, notices: Iterable[str]) -> Page:
    page = Page("Evaluation on known proteins", ", ".join(comparison.engines))
    page.headline((f"{count:,}", name.replace("_", " ")) for name, count in comparison.sample.items())
    page.notices(notices)
    page.section(
        "Overview",
        "A match is right if its peptide is in a known protein. Sensitivity is the share of the answerable spectra, "
        "those with a right match among the judged ones, that a method gets right. Rates are at 10% FDR: either the "
        "true one, or as estimated from the decoys. Figures are medians over the trials.",
    )
    page.table(overview(comparison).round(3))
    if (subsets := by_subset(comparison, "sensitivity_true_10")).shape[1] > 1:
        page.section("Subsets of engines", "Sensitivity at 10% true FDR.")
        page.table(subsets.round(3))

    page.section("Curves", "From the first trial. Click a name to hide its curve, or double-click to see it alone.")
    curves = on_all_engines(comparison.curves, comparison)
    for kind, title, x, y in (
        ("roc", "ROC", "false positive rate", "true positive rate"),
        ("pr", "Precision and recall", "recall", "precision"),
    ):
        traces = _lines(curves[curves["curve"] == kind], "x", "y", "lines")
        page.plot(title, traces, x, y, wide=True, height=460, legend=_LEGEND_BESIDE)

    page.section("Trials", "Each point is one trial. The search and its decoys are the same in all of them.")
    rows = len(comparison.metrics[["method", "engines"]].drop_duplicates())
    for metric in "sensitivity_estimated_10", "sensitivity_true_10", "auroc":
        page.plot(HEADLINES[metric], _boxes(comparison.metrics, metric), HEADLINES[metric], wide=True, **_as_rows(rows))

    if len(comparison.iterations):
        page.section("Iterations", "From the first trial. A fold that has stopped keeps its last model.")
        traces = _lines(comparison.iterations, "iteration", "auroc", "lines+markers")
        page.plot("AUROC by iteration", traces, "iteration", "AUROC", wide=True, xaxis={"dtick": 1}, showlegend=True)
    if len(best := comparison.information_gain.head(_SHOWN_FEATURES)):
        page.section("Features")
        bars = [{"type": "bar", "orientation": "h", "x": best["information_gain"], "y": best["feature"]}]
        page.plot("Information gain of the best features", bars, "bits", wide=True, **_as_rows(len(best)))
    if len(said := on_all_engines(comparison.notices, comparison)):
        page.section("What the methods said", "On all the engines; notices.tsv has the subsets too.")
        page.notices(said["method"] + ": " + said["notice"])
    return page


def _lines(table: pd.DataFrame, x: str, y: str, mode: str) -> list[dict[str, Any]]:
    styled = zip(table.groupby("method", sort=False), cycle(product(_DASHES, COLOURS)), strict=False)
    return [
        {"name": name, "x": own[x], "y": own[y], "mode": mode, "line": {"color": colour, "dash": dash, "width": 1.6}}
        for (name, own), (dash, colour) in styled
    ]


def _boxes(metrics: pd.DataFrame, metric: str) -> list[dict[str, Any]]:
    traces = []
    for (method, own), colour in zip(metrics.groupby("method", sort=False), cycle(COLOURS), strict=False):
        own = own.sort_values("engines", key=lambda engines: engines.str.count(r"\+"), kind="stable")
        names_engines = method == ENGINE_ALONE or own["engines"].nunique() > 1
        labels = method + ": " + own["engines"] if names_engines else own["method"]
        look = {"boxpoints": "all", "pointpos": 0, "jitter": 0, "marker": {"color": colour, "size": 5}}
        traces.append({"type": "box", "orientation": "h", "name": method, "x": own[metric], "y": labels, **look})
    return traces


def _as_rows(rows: int) -> dict[str, Any]:
    axis = {"autorange": "reversed", "automargin": True, "dtick": 1, "showgrid": True}
    return {"height": _FRAME_HEIGHT + _ROW_HEIGHT * rows, "showlegend": False, "yaxis": axis}
