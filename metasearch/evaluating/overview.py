"""The comparison in a few columns."""

import pandas as pd

from metasearch.evaluating.comparison import ENGINE_ALONE, Comparison

HEADLINES = {
    "auroc": "AUROC",
    "sensitivity_true_10": "sensitivity, true FDR",
    "sensitivity_estimated_10": "sensitivity, estimated FDR",
    "true_fdr_10": "true FDR",
    "net_prediction": "net prediction",
}


def on_all_engines(table: pd.DataFrame, comparison: Comparison) -> pd.DataFrame:
    """Return the rows for each engine alone and for each method on all the engines. `method` then names each
    uniquely."""
    is_alone = table["method"] == ENGINE_ALONE
    named = table.assign(method=table["method"].mask(is_alone, table["engines"] + " alone"))
    return named[is_alone | (table["engines"] == "+".join(comparison.engines))]


def overview(comparison: Comparison) -> pd.DataFrame:
    """Return a row for each method, with the medians of the `HEADLINES` over its trials."""
    by_method = on_all_engines(comparison.metrics, comparison).groupby("method", sort=False)
    medians = by_method[list(HEADLINES)].median().rename(columns=HEADLINES)
    fell_back = by_method["fell_back_to"].agg(lambda names: ", ".join(sorted(set(names) - {""})))
    return (medians.assign(**{"fell back to": fell_back}) if fell_back.ne("").any() else medians).reset_index()


def by_subset(comparison: Comparison, metric: str) -> pd.DataFrame:
    """Return a metric's medians, with a row for each set of engines and a column for each method run on subsets."""
    table = comparison.metrics.pivot_table(metric, "engines", "method", "median", sort=False)
    table = table.loc[sorted(table.index, key=lambda engines: engines.count("+")), table.count() > 1]
    return table.rename_axis(columns=None).reset_index()
