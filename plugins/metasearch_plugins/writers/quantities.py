"""The ions, the amounts by sample, and MSstats' input."""

from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from metasearch.plugin import NotApplicable, Results, Writer
from metasearch.plugin.quantities import ELUTION_COLUMNS, design_of, sample_columns
from metasearch.plugin.writing import rounded, write_tsv


def quantity_table(results: Results, name: str) -> pd.DataFrame:
    if name not in (results.quantities or {}):
        raise NotApplicable("these results have no such amounts: they need runs with MS1 scans, and a quantifier")
    assert results.quantities
    return results.quantities[name]


def rounded_amounts(table: pd.DataFrame, fdr: float) -> pd.DataFrame:
    """A sample's name must not decide its digits, as one that ends in "time" would."""
    samples = sample_columns(table)
    values = rounded(table[samples].set_axis(range(len(samples)), axis=1)).set_axis(samples, axis=1)
    return pd.concat([rounded(table.drop(columns=samples), fdr), values], axis=1)


class _Amounts(Writer):
    by_default = True
    table: ClassVar[str]

    def applies(self, results: Results) -> bool:
        return self.table in (results.quantities or {})

    def write(self, results: Results, path: Path) -> None:
        write_tsv(rounded_amounts(quantity_table(results, self.table), results.settings.fdr), path)


class ProteinQuantities(_Amounts):
    """The amount of each accepted protein group in each sample."""

    name, filename, table = "protein-quantities", "protein_quantities.tsv", "protein_quantities"


class PeptideQuantities(_Amounts):
    """The amount of each accepted peptide in each sample."""

    name, filename, table = "peptide-quantities", "peptide_quantities.tsv", "peptide_quantities"


class SiteQuantities(_Amounts):
    """The amount of each modified site in each sample."""

    name, filename, table = "site-quantities", "site_quantities.tsv", "site_quantities"


class Ions(_Amounts):
    """The intensity of each precursor in each run, as measured."""

    name, filename, table = "ions", "ions.tsv", "ions"

    def write(self, results: Results, path: Path) -> None:
        ions = quantity_table(results, self.table)
        unused = ["channel"] * bool((ions["channel"] == "").all()) + ["faims_voltage"] * (
            not ions["faims_voltage"].any()
        )
        ions = ions.drop(columns=[*unused, "peptide", "lightest_form", *ELUTION_COLUMNS])
        parts = (ions.iloc[start : start + 200_000] for start in range(0, max(len(ions), 1), 200_000))
        write_tsv((rounded(part, results.settings.fdr) for part in parts), path)


class MsStats(Writer):
    """The ions of the accepted proteins, with the design, for MSstats' dataProcess."""

    name = "msstats"
    filename = "msstats.tsv"

    def write(self, results: Results, path: Path) -> None:
        accepted, ions = quantity_table(results, "protein_quantities")["protein_group"], quantity_table(results, "ions")
        design = design_of(results)
        described = {
            "Condition": design["condition"].mask(design["condition"] == "", design["sample"]),
            # MSstats takes a number that recurs in another condition for the same subject, measured again.
            "BioReplicate": design["sample"],
            "Run": (design["run"] + " " + design["channel"]).str.strip(),
            "Fraction": design["fraction"],
        }
        row = pd.MultiIndex.from_frame(design[["run", "channel"]]).get_indexer(
            pd.MultiIndex.from_frame(ions[["run", "channel"]])
        )
        is_listed = (row >= 0) & ions["protein_group"].isin(accepted).to_numpy()
        ions, of_design = ions[is_listed], pd.DataFrame(described).take(row[is_listed])
        columns = {
            "ProteinName": ions["protein_group"],
            "PeptideSequence": ions["lightest_form"],
            "PrecursorCharge": ions["charge"],
            "FragmentIon": np.where(ions["faims_voltage"] != 0, "CV" + ions["faims_voltage"].astype("str"), "NA"),
            "ProductCharge": "NA",
            "IsotopeLabelType": "L",
            **{name: values.array for name, values in of_design.items()},
            "Intensity": ions["intensity"],
        }
        write_tsv(rounded(pd.DataFrame(columns)), path)
