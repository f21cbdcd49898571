"""The top of the report: what was found."""

import pandas as pd

from metasearch.plugin import Results
from metasearch.plugin.pages import Page

_LEVELS = {"psms": "PSMs", "peptides": "peptides", "proteins": "protein groups"}


def has_error_rates(results: Results) -> bool:
    return results.summary["counts"]["psms"] is not None


def add_overview(page: Page, results: Results) -> None:
    summary = results.summary
    if not has_error_rates(results):
        matched = (f"{len(results.psms):,}", "spectra with a match", "no decoys, so no error rate")
        page.headline([matched, (f"{(results.psms['votes'] > 1).sum():,}", "on which engines agree")])
        page.notices(summary["notices"])
        return
    counts, engines, rate = summary["counts"], summary["engines"], f"{summary['fdr'] * 100:g}%"
    figures = []
    for level, label in _LEVELS.items():
        best = max(engines, key=lambda name: engines[name][level])
        remark = f"{summary['counts_at_5_percent'][level]:,} at 5% FDR"
        if engines[best][level]:
            remark = f"{_gain(counts[level], engines[best][level])} on {best}, the best engine alone"
        figures.append((f"{counts[level]:,}", f"{label} at {rate} FDR", remark))
    page.headline(figures)
    page.notices(summary["notices"])
    rows = [("combined", *counts.values(), "")]
    rows += [(f"{name} alone", *own.values(), _gain(counts["psms"], own["psms"])) for name, own in engines.items()]
    page.table(pd.DataFrame(rows, columns=[f"at {rate} FDR", *_LEVELS.values(), "PSMs gained by combining"]))


def _gain(combined: int, alone: int) -> str:
    return f"{combined / alone - 1:+.0%}" if alone else f"{combined:+,}"
