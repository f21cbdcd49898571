"""From ions in runs and channels to proteins, peptides and sites by sample."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.errors import InputError
from metasearch.model.results import Results
from metasearch.quantifying.normalising import corrections
from metasearch.quantifying.profiles import Measurements, profiles

_OF_GROUPS = ["protein_group", "gene", "is_contaminant", "q_value"]
_OF_IONS = ["lightest_form", "charge", "faims_voltage", "peptidoform", "peptide", "protein_group", "intensity"]
_OF_SITES = ["protein", "protein_position", "residue", "modification"]
_LEAST_SITE_PROBABILITY = 0.75
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class _BySample:
    measured: Measurements
    ions: pd.DataFrame
    """By number: lightest_form, peptide and protein_group."""
    samples: pd.Index

    def table(self, named: pd.DataFrame, key: str) -> pd.DataFrame:
        """`named` with a column for each sample, from the ions that have its `key`."""
        owner = pd.Index(named[key]).get_indexer(self.ions[key])
        return self.beside(named, self.measured.take(np.flatnonzero(owner[self.measured.ion] >= 0)), owner)

    def beside(self, named: pd.DataFrame, measured: Measurements, owner: Array) -> pd.DataFrame:
        values = profiles(measured, owner, (len(named), len(self.samples)))
        return pd.concat([named.reset_index(drop=True), pd.DataFrame(values, columns=self.samples)], axis=1)


def amounts(results: Results, ions: pd.DataFrame, design: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Tables for `Results.quantities`. A run or a channel that the design lacks is left out."""
    columns = pd.MultiIndex.from_frame(design[["run", "channel"]])
    column = columns.get_indexer(pd.MultiIndex.from_frame(ions[["run", "channel"]]))
    ions, column = ions.loc[column >= 0, _OF_IONS], column[column >= 0]
    ion = ions.groupby(["lightest_form", "charge", "faims_voltage"], sort=False).ngroup().to_numpy()
    raw = Measurements(ion, column, np.log2(ions["intensity"].to_numpy(np.float64)))
    normalise = results.settings.quantities.normalise
    even = _by_fraction(raw, design["fraction"].to_numpy()) if normalise else raw
    sample, samples = pd.factorize(design["sample"])
    measured = _joined(even, sample, design["fraction"].to_numpy())
    if normalise and len(samples) < len(design):
        measured = _normalised(measured)
    named = ions.take(np.unique(ion, return_index=True)[1])[["lightest_form", "peptide", "protein_group"]].astype("str")
    by_sample, fdr = _BySample(measured, named.reset_index(drop=True), samples), results.settings.fdr
    proteins, peptides = (
        own[(own["q_value"] <= fdr) & ~own["is_decoy"]] for own in (results.proteins, results.peptides)
    )
    return {
        "protein_quantities": by_sample.table(proteins[_OF_GROUPS], "protein_group"),
        "peptide_quantities": by_sample.table(peptides[["peptide", *_OF_GROUPS]], "peptide"),
        **_sites(results, ions, by_sample),
        "intensity_quantiles": pd.concat(
            [_quantiles(own, design).assign(normalised=is_even) for own, is_even in ((raw, False), (even, True))],
            ignore_index=True,
        ),
    }


def protein_quantities(table: pd.DataFrame, *, normalise: bool = True) -> pd.DataFrame:
    """Proteins by samples, as in protein_quantities.tsv, from the intensities of their ions.

    `table` is indexed by (protein, ion) and has a column for each sample, in linear scale; 0 or NaN is missing. In the
    answer, NaN is. Proteins come in the order in which they first appear.
    """
    if not isinstance(table, pd.DataFrame) or table.index.nlevels < 2:
        raise InputError("the table must be indexed by (protein, ion), as table.set_index(['protein', 'ion']) is")
    if text := [str(name) for name, kind in table.dtypes.items() if not pd.api.types.is_numeric_dtype(kind)]:
        raise InputError(f"the column '{text[0]}' does not hold numbers. Every column must be a sample's intensities")
    values = table.to_numpy(np.float64, na_value=np.nan)
    if (odd := (values < 0) | np.isinf(values)).any():
        row, column = np.argwhere(odd)[0]
        where = f"{table.index[row]} in '{table.columns[column]}'"
        raise InputError(
            f"the intensity of {where} is {values[row, column]:g}. Give linear intensities, not logarithms"
        )
    owner, proteins = pd.factorize(table.index.get_level_values(0), use_na_sentinel=False)
    ion, column = np.nonzero(values > 0)
    measured = Measurements(ion, column, np.log2(values[ion, column]))
    found = profiles(_normalised(measured) if normalise else measured, owner, (len(proteins), table.shape[1]))
    return pd.DataFrame(found, proteins.rename(table.index.names[0]), table.columns)


def _normalised(measured: Measurements) -> Measurements:
    return Measurements(measured.ion, measured.column, measured.value - corrections(measured))


def _by_fraction(measured: Measurements, fraction: Array) -> Measurements:
    """A run is compared only with the same fraction of the other samples."""
    values = measured.value.copy()
    for own in np.unique(fraction):
        rows = np.flatnonzero(fraction[measured.column] == own)
        values[rows] -= corrections(measured.take(rows))
    return Measurements(measured.ion, measured.column, values)


def _joined(measured: Measurements, sample: Array, fraction: Array) -> Measurements:
    """Technical replicates are averaged, and then fractions are added up."""
    if len(set(sample)) == len(sample):
        return Measurements(measured.ion, sample[measured.column], measured.value)
    keys = [measured.ion, sample[measured.column], fraction[measured.column]]
    sums = np.exp2(pd.Series(measured.value).groupby(keys).mean()).groupby(level=[0, 1]).sum()
    ion, column = (sums.index.get_level_values(at).to_numpy() for at in (0, 1))
    return Measurements(ion, column, np.log2(sums.to_numpy()))


def _sites(results: Results, ions: pd.DataFrame, by_sample: _BySample) -> dict[str, pd.DataFrame]:
    """A site has the ions in which some accepted PSM places it."""
    sites = results.sites
    if sites is None or sites.empty:
        return {}
    is_placed = (sites["probability"] >= _LEAST_SITE_PROBABILITY) & (sites["peptidoform"] == sites["psm_peptidoform"])
    sites = sites[is_placed & (sites["q_value"] <= results.settings.fdr) & sites["protein_position"].notna()]
    if sites.empty:
        return {}
    sites = sites.assign(site=sites.groupby(_OF_SITES, sort=False).ngroup())
    named = sites.drop_duplicates("site").set_index("site")[["protein_group", *_OF_SITES, "sequence_window"]]
    named = named.join(sites.groupby("site").agg(probability=("probability", "max"), q_value=("q_value", "min")))
    genes = results.peptides.drop_duplicates("protein_group")[["protein_group", "gene", "is_contaminant"]]
    named = named[["protein_group"]].merge(genes, "left").join(named.drop(columns="protein_group"))
    forms = ions[["peptidoform", "lightest_form"]].drop_duplicates().astype("str")
    links = sites[["site", "peptidoform"]].merge(forms)[["site", "lightest_form"]].drop_duplicates()
    links = links.merge(by_sample.ions.reset_index(names="ion")).reset_index(names="link")
    measured = by_sample.measured
    rows = links[["link", "ion"]].merge(pd.DataFrame({"ion": measured.ion}).reset_index(names="row"))
    linked = Measurements(rows["link"].to_numpy(), measured.column[rows["row"]], measured.value[rows["row"]])
    return {"site_quantities": by_sample.beside(named, linked, links["site"].to_numpy())}


def _quantiles(measured: Measurements, design: pd.DataFrame) -> pd.DataFrame:
    """Of the log2 intensities of each run and channel."""
    by_column = pd.Series(measured.value).groupby(measured.column)
    table = pd.DataFrame({f"{share:.0%}": by_column.quantile(share) for share in _QUANTILES})
    return design[["run", "channel"]].reset_index(drop=True).join(table)
