"""The top of the report: what was found."""

from typing import Any

import pandas as pd

from metasearch.plugin import Results
from metasearch.plugin.pages import Page
from metasearch.plugin.writing import leading_proteins

_LEVELS = {"proteins": "protein groups", "peptides": "peptides", "psms": "PSMs"}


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
    if coisolated := summary.get("coisolated_psms"):
        figures.append((f"{coisolated:,}", f"co-isolated PSMs at {rate} FDR", "besides those of the stated precursors"))
    page.headline(figures)
    if len(leading := leading_proteins(results)):
        named = [_named(group) for group in leading.itertuples()]
        passes = leading["q_value"].iloc[0] <= summary["fdr"]
        page.text(
            f"{'The leading proteins' if passes else 'No protein is accepted. The likeliest'}: {'; '.join(named)}."
        )
    page.notices(summary["notices"])


def _named(group: Any) -> str:
    accession = group.protein_group.partition(";")[0]
    facts = [f"{group.peptide_count:,} peptides", f"{group.coverage:.0%} covered" * pd.notna(group.coverage)]
    facts = [accession * bool(group.gene), *facts, "a contaminant" * group.is_contaminant]
    return f"{group.gene.partition(';')[0] or accession} ({', '.join(filter(None, facts))})"


def engine_table(summary: dict[str, Any]) -> pd.DataFrame:
    rate = f"{summary['fdr'] * 100:g}%"
    counts, engines = summary["counts"], summary["engines"]
    later = len(summary.get("passes", ())) > 1
    rows = [("combined, all passes" if later else "combined", *(counts[level] for level in _LEVELS), "")]
    for name, own in engines.items():
        rows.append((f"{name} alone", *(own[level] for level in _LEVELS), _gain(counts["psms"], own["psms"])))
    table = pd.DataFrame(rows, columns=[f"at {rate} FDR", *_LEVELS.values(), "gain in PSMs over it"])
    for key, heading in ("peptides_only_from", "peptides that only it proposed"), ("engine_seconds", "seconds"):
        if len(engines) > 1 and (values := summary.get(key)):
            table[heading] = pd.Series([None, *map(values.get, engines)], dtype="float64").round()
    return table


def _gain(combined: int, alone: int) -> str:
    return f"{combined / alone - 1:+.0%}" if alone else f"{combined:+,}"
