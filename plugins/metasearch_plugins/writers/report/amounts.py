"""The report's section on amounts by sample."""

import numpy as np
import pandas as pd

from metasearch.plugin import Results
from metasearch.plugin.pages import COLOURS, Page
from metasearch.plugin.quantities import BY_CHANNEL, design_of, sample_columns
from metasearch_plugins.writers.listing import shortened

_MOST_CELLS, _MOST_COLUMNS, _MOST_NAMED = 60_000, 40, 16
_FEWEST_PROTEINS = 3
_SOURCES = {"ions": "the precursors' elution peaks", BY_CHANNEL: "the reporter ions"}
_BOX = {"lowerfence": "5%", "q1": "25%", "median": "50%", "q3": "75%", "upperfence": "95%"}


def add_amounts(page: Page, results: Results) -> None:
    tables = results.quantities or {}
    if "protein_quantities" not in tables:
        return
    proteins, ions = tables["protein_quantities"], tables.get("ions")
    values = proteins[sample_columns(proteins)]
    conditions = design_of(results).drop_duplicates("sample").set_index("sample")["condition"]
    conditions = conditions.reindex(values.columns, fill_value="")
    how = "normalised" if results.settings.quantities.normalise else "not normalised"
    sources = [words for name, words in _SOURCES.items() if name in tables]
    page.section("Amounts", f"From {' and '.join(sources)}, {how}. protein_quantities.tsv holds them.")
    figures = [(f"{values.notna().any(axis=1).sum():,}", "protein groups have an amount", f"of {len(values):,}")]
    if values.shape[1] > 1:
        figures.append((f"{values.notna().all(axis=1).sum():,}", f"have one in all {values.shape[1]:,} samples", ""))
    if ions is not None:
        moved = f"{ions['transferred'].sum():,} of them transferred between runs" * bool(ions["transferred"].any())
        figures.append((f"{len(ions):,}", "ions were measured", moved))
    page.headline(figures)
    if values.shape[1] <= _MOST_COLUMNS and len(values):
        order = values.sum(axis=1).sort_values(ascending=False).index[: _MOST_CELLS // (values.shape[1] + 20)]
        page.table(shortened(proteins[["protein_group", "gene"]]).join(values.round()).loc[order])
    if "alignment" in tables:
        _alignment(page, tables["alignment"])
    if values.shape[1] > 1:
        _intensities(page, tables["intensity_quantiles"], results.settings.quantities.normalise)
        missing = {
            "type": "bar",
            "x": np.arange(values.shape[1]),
            "y": 100 * values.isna().mean(),
            "hovertext": list(values),
        }
        page.plot(
            "Missing values",
            [missing | {"hoverinfo": "y+text"}],
            "",
            "protein groups (%)",
            xaxis=_named_axis(list(values)),
            yaxis={"range": [0, max(5, 105 * values.isna().mean().max())]},
        )
        _variation(page, values, conditions)
        _components(page, values, conditions)


def _named_axis(names: list[str]) -> dict[str, object]:
    """By position, since names may be long, many or alike once they are cut."""
    if len(names) > 2 * _MOST_NAMED:
        return {"showticklabels": False, "title": {"text": f"{len(names):,}, in the order of the design"}}
    return {
        "tickvals": range(len(names)),
        "ticktext": [name if len(name) <= 18 else f"…{name[-17:]}" for name in names],
    }


def _alignment(page: Page, curves: pd.DataFrame) -> None:
    traces = [
        {"name": run[-30:], "x": own["retention_time"] / 60, "y": own["retention_time"] - own["common_time"]}
        for run, own in curves.groupby("run", sort=False)
    ]
    title = f"Alignment (ions lie a median {curves['median_miss'].median():.1f} s off)"
    page.plot(title, traces, "minutes", "seconds after the common time", showlegend=len(traces) <= _MOST_NAMED // 2)


def _intensities(page: Page, quantiles: pd.DataFrame, normalised: bool) -> None:
    traces = []
    for is_after, own in list(quantiles.groupby("normalised"))[: 1 + normalised]:
        box = {key: own[column] * np.log10(2) for key, column in _BOX.items()}
        style = {"name": "after" if is_after else "before", "marker": {"color": COLOURS[0 if is_after else -1]}}
        traces.append({"type": "box", "x": np.arange(len(own)), "line": {"width": 1}} | box | style)
    names = (own["run"] + " " + own["channel"]).str.strip().tolist()
    title = "Ion intensities" + ", before and after normalising" * normalised
    page.plot(title, traces, "", "log10 (5th to 95th percentile)", boxmode="group", xaxis=_named_axis(names))


def _variation(page: Page, values: pd.DataFrame, conditions: pd.Series) -> None:
    spreads = {}
    for condition, samples in conditions.groupby(conditions, sort=False).groups.items():
        own = values[samples]
        if len(cv := (100 * own.std(axis=1) / own.mean(axis=1)).dropna()):
            spreads[condition or "all samples"] = cv.quantile([0.05, 0.25, 0.5, 0.75, 0.95]).to_numpy()
    if spreads:
        box = dict(zip(_BOX, np.transpose(list(spreads.values())), strict=True))
        trace = {"type": "box", "x": np.arange(len(spreads))} | box
        title, names = "Variation within each condition", _named_axis(list(spreads))
        page.plot(title, [trace], "", "CV of the protein groups (%)", xaxis=names, yaxis={"rangemode": "tozero"})


def _components(page: Page, values: pd.DataFrame, conditions: pd.Series) -> None:
    """A sample that lacks most proteins is left out, or it would leave too few that are complete."""
    logs = np.log2(values.loc[:, values.count() >= values.count().median() / 2]).dropna()
    if logs.shape[1] < 3 or len(logs) < _FEWEST_PROTEINS:
        return
    _, sizes, directions = np.linalg.svd(logs.sub(logs.mean(axis=1), axis=0), full_matrices=False)
    places, shares = pd.DataFrame(directions[:2].T * sizes[:2], logs.columns), sizes**2 / max((sizes**2).sum(), 1e-30)
    traces = [
        {"name": name or "samples", "x": own[0], "y": own[1], "hovertext": list(own.index), "hoverinfo": "text"}
        | {"mode": "markers", "marker": {"size": 10}}
        for name, own in places.groupby(conditions[places.index], sort=False)
    ]
    axes = (f"component {number + 1} ({shares[number]:.0%})" for number in (0, 1))
    left_out = f", in {logs.shape[1]} of {values.shape[1]} samples" * (logs.shape[1] < values.shape[1])
    page.plot(
        f"PCA of {len(logs):,} complete groups{left_out}", traces, *axes, showlegend=1 < len(traces) <= _MOST_NAMED
    )
