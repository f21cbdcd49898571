"""The ions, the amounts by sample, and MSstats' input."""

from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from metasearch.plugin import NotApplicable, Results, Writer
from metasearch.plugin.quantities import BY_CHANNEL, ELUTION_COLUMNS, channel_among, design_of, sample_columns
from metasearch.plugin.writing import rounded, write_tsv


def quantity_table(results: Results, name: str) -> pd.DataFrame:
    if name not in (results.quantities or {}):
        raise NotApplicable(
            "these results have no such amounts: they need MS1 scans or reporter ions, and a quantifier"
        )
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


class IonAmounts(_Amounts):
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
    """The ions of the accepted proteins, with the design, for MSstats or MSstatsTMT."""

    name = "msstats"
    filename = "msstats.tsv"

    def write(self, results: Results, path: Path) -> None:
        accepted, design = quantity_table(results, "protein_quantities")["protein_group"], design_of(results)
        design["condition"] = design["condition"].mask(design["condition"] == "", design["sample"])
        if BY_CHANNEL in (results.quantities or {}):
            if "ions" in (results.quantities or {}):
                raise NotApplicable("MSstats takes reporter ions or precursors, and these results have both")
            ions = quantity_table(results, BY_CHANNEL)
            return write_tsv(_for_msstats_tmt(ions[ions["protein_group"].isin(accepted)], design), path)
        ions = quantity_table(results, "ions")
        described = {
            "Condition": design["condition"],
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


def _for_msstats_tmt(ions: pd.DataFrame, design: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """As its converters leave it: the fractions of a mixture are one run, in which an ion has one row for a channel."""
    runs = design[design["channel"] != ""].drop_duplicates("run")
    for (plex, repeat), own in runs.groupby(["plex", runs.groupby(["plex", "fraction"]).cumcount() + 1], sort=False):
        sums = ions[ions["run"].isin(own["run"])].groupby(["protein_group", "peptidoform", "charge"])
        sums = sums[list(ions.filter(regex=r"^\d"))].sum(min_count=1).dropna(axis=1, how="all")
        channels = design[design["plex"] == plex].drop_duplicates("channel")
        values = sums.reindex(columns=[channel_among(name, list(sums)) for name in channels["channel"]])
        named = sums.index.to_frame(index=False).merge(channels, "cross")
        columns = {
            "ProteinName": named["protein_group"],
            "PeptideSequence": named["peptidoform"],
            "Charge": named["charge"],
            "PSM": named["peptidoform"] + "_" + named["charge"].astype("str"),
            "Mixture": plex,
            "TechRepMixture": repeat,
            "Run": f"{plex}_{repeat}",
            "Channel": named["channel"],
            "Condition": named["condition"].mask(named["reference"], "Norm"),
            "BioReplicate": named["sample"].mask(named["reference"], "Norm"),
            "Intensity": values.where(values > 0).to_numpy(np.float64).ravel(),
        }
        yield rounded(pd.DataFrame(columns))
