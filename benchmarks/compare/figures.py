"""The figures of one search, read from its tables, and the difference between two versions over several seeds."""

import json
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.compare.cases import HUMAN, MIXED_LOG2_RATIOS, Case, data
from metasearch.chemistry.peptides import Peptides
from metasearch.model.proteins import Proteins
from metasearch.preparing.database.mapping import locate
from metasearch.preparing.fasta import read_fasta

_RATES = (0.01, 0.05)


class Difference(NamedTuple):
    base: float
    new: float
    standard_error: float
    """Of `new - base`."""


def figures_of(case: Case, folder: Path) -> dict[str, float]:
    figures: dict[str, float] = {}
    for label, name in ("peptides", "peptides"), ("groups", "proteins"):
        figures |= {f"{label} at {rate:.0%}": len(_accepted(folder, name, rate)) for rate in _RATES}
    if case.kind == "entrapment":
        figures |= _true_errors(folder)
    if case.kind == "amounts":
        figures |= _ratio_errors(folder)
    return figures | json.loads((folder / "cost.json").read_text())


def paired_difference(base: Sequence[float], new: Sequence[float], summary: Callable = np.mean) -> Difference:
    """Compare a summary of each version's values, which come from the same seeds in the same order.

    The standard error is the jackknife's, which leaves out one seed at a time. For a mean it is the usual standard
    error of the paired differences, and it serves for the worst seed too.
    """
    count = len(base)
    if count < 2:
        return Difference(summary(base), summary(new), np.nan)
    without_one = [summary(np.delete(new, seed)) - summary(np.delete(base, seed)) for seed in range(count)]
    return Difference(summary(base), summary(new), np.sqrt((count - 1) * np.var(without_one)))


def differing_tables(base: Path, new: Path) -> set[str]:
    """The names of the tables that are not the same, byte for byte, in two result folders."""
    first, second = ({path.name: path.read_bytes() for path in folder.glob("*.tsv")} for folder in (base, new))
    return {name for name in first | second if first.get(name) != second.get(name)}


def _accepted(folder: Path, name: str, rate: float) -> pd.DataFrame:
    table = pd.read_csv(folder / f"{name}.tsv", sep="\t")
    return table[(table["q_value"] <= rate) & ~table["is_decoy"].astype(bool)]


@cache
def _original_proteins() -> Proteins:
    return read_fasta(data(HUMAN), lambda notice: None)


def _true_errors(folder: Path) -> dict[str, float]:
    """A wrong peptide is as likely to be an original as an entrapment one, so each of the latter stands for two."""
    figures = {}
    for rate in _RATES:
        peptides = _accepted(folder, "peptides", rate)
        original = locate(Peptides.parse(peptides["peptide"]), _original_proteins()).peptide
        errors = pd.Series(200.0 * ~np.isin(np.arange(len(peptides)), original), peptides.index)
        figures[f"true error at {rate:.0%}, in %"] = errors.mean()
        for name, error in errors.groupby(peptides["pass"]).mean().items():
            figures[f"  of those from {name}, at {rate:.0%}"] = error
    return figures


def _ratio_errors(folder: Path) -> dict[str, float]:
    """The median absolute error of log2(B / A), over the proteins that have two values on each side."""
    if not (path := folder / "protein_quantities.tsv").exists():
        return {"proteins with a ratio": 0}
    amounts = pd.read_csv(path, sep="\t", index_col="protein_group")
    a, b = (np.log2(amounts.filter(regex=rf"^{side}\d$")) for side in "AB")
    ratios = (b.mean(axis=1) - a.mean(axis=1))[(a.count(axis=1) > 1) & (b.count(axis=1) > 1)]
    psms = _accepted(folder, "psms", _RATES[0])
    parts = psms["spectrum_id"].str.partition(" ")[0].groupby(psms["protein_group"])
    part = parts.first()[parts.nunique() == 1].reindex(ratios.index)
    errors = (ratios - part.map(MIXED_LOG2_RATIOS)).abs().groupby(part).median()
    return {"proteins with a ratio": len(ratios)} | {f"log2 error, {name}": each for name, each in errors.items()}
