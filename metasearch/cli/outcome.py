"""Saving the results and showing what was found."""

from pathlib import Path
from typing import Any

import pandas as pd

from metasearch.cli.console import print_table
from metasearch.model.design import sample_columns
from metasearch.model.results import Results, leading_proteins
from metasearch.notices import log
from metasearch.workflows.context import RunContext
from metasearch.workflows.folders import save_results


def finish(results: Results, output: Path, context: RunContext, overwrite: bool) -> None:
    """Save the results into the folder `output`, and print a summary of them."""
    save_results(results, output, context, overwrite)
    summary = results.summary
    if summary["counts"]["psms"] is None:
        votes = results.psms["votes"].value_counts().sort_index(ascending=False)
        print_table(["engines agreeing", "spectra"], [(int(n), int(size)) for n, size in votes.items()], "Votes")
    else:
        _print_counts(summary)
        _print_proteins(results)
    if (amounts := (results.quantities or {}).get("protein_quantities")) is not None:
        has_value = amounts[sample_columns(amounts)].notna()
        counts = f"{has_value.any(axis=1).sum():,}", f"{has_value.all(axis=1).sum():,}"
        log.info("protein_quantities.tsv has amounts for %s groups, and for %s of them in every sample.", *counts)
    log.info("The results are in %s; open report.html there.", output)


def _print_counts(summary: dict[str, Any]) -> None:
    counts, coisolated = summary["counts"], summary["coisolated_psms"]
    rows = [(f"{name} alone", *own.values()) for name, own in summary["engines"].items()]
    rows.append(("combined", counts["psms"], counts["peptides"], counts["proteins"]))
    print_table(["", "PSMs", "peptides", "protein groups"], rows, f"Accepted at {summary['fdr'] * 100:g}% FDR")
    if any(own["psms"] for own in list(summary["passes"].values())[1:]):
        by_pass = [(name, own["psms"], own["decoys"], own["peptides"]) for name, own in summary["passes"].items()]
        print_table(["pass", "PSMs", "decoy PSMs", "peptides added"], by_pass)
    if coisolated:
        log.info("The combined PSMs are those of psms.tsv. Another %s are in coisolated.tsv.", f"{coisolated:,}")


def _print_proteins(results: Results) -> None:
    if (leading := leading_proteins(results)).empty:
        return
    rows = [
        (
            group.protein_group.partition(";")[0] + " (contaminant)" * group.is_contaminant,
            group.gene.partition(";")[0],
            group.description.partition(" OS=")[0][:40],
            int(group.peptide_count),
            f"{group.coverage:.0%}" if pd.notna(group.coverage) else "",
            int(group.psm_count),
        )
        for group in leading.itertuples()
    ]
    title = "Leading proteins" if results.summary["counts"]["proteins"] else "No protein is accepted. The likeliest"
    print_table(["protein", "gene", "description", "peptides", "coverage", "PSMs"], rows, title)
