"""Turning the intensities of ions in runs and channels into the amounts of proteins, peptides and sites by sample."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metasearch.arrays import Array, offsets_from, ragged_take
from metasearch.errors import InputError
from metasearch.host.kinds.quantifier import BY_CHANNEL
from metasearch.model.design import channel_among, design_of
from metasearch.model.results import Results
from metasearch.notices import Notify, named_few
from metasearch.quantifying.normalising import normalisation_factors
from metasearch.quantifying.plexes import joined_by_sample, references
from metasearch.quantifying.profiles import Measurements, profiles

_OF_GROUPS = ["protein_group", "gene", "is_contaminant", "q_value"]
_OF_IONS = ["lightest_form", "charge", "faims_voltage", "peptidoform", "peptide", "protein_group", "intensity"]
_NAMES = ["lightest_form", "peptide", "protein_group"]
_OF_SITES = ["protein", "protein_position", "residue", "modification"]
_LEAST_SITE_PROBABILITY = 0.75
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class _Comparable:
    """Measurements whose columns can be compared directly: all the samples that were quantified by their precursors, or
    the reporter channels of one plex."""

    measured: Measurements
    ions: pd.DataFrame
    """A row for each ion number in `measured`, with lightest_form, peptide and protein_group."""
    columns: pd.DataFrame
    """A row for each column number in `measured`, with sample, plex ("" for precursors) and reference."""
    quantiles: pd.DataFrame

    def by_owner(self, links: pd.DataFrame, owners: int) -> Array:
        """Return the amounts, with a row for each owner (a protein group, peptide or site) and a column for each
        column.

        `links` assigns ions to owners. It has the column `owner`, and one column of `ions` on which the two are joined.
        An ion may have several owners.
        """
        links, measured = links.merge(self.ions.reset_index(names="ion")), self.measured
        order = np.argsort(measured.ion, kind="stable")
        rows, offsets = ragged_take(
            offsets_from(np.bincount(measured.ion, minlength=len(self.ions))), links["ion"].to_numpy()
        )
        link = np.repeat(np.arange(len(links)), np.diff(offsets))
        linked = Measurements(link, measured.column[order[rows]], measured.value[order[rows]])
        return profiles(linked, links["owner"].to_numpy(), (owners, len(self.columns)))


def amounts(results: Results, tables: Mapping[str, pd.DataFrame], notify: Notify) -> dict[str, pd.DataFrame]:
    """Return the tables of amounts by sample, and of intensity quantiles, made from the quantifiers' `tables`.

    A run or a channel that is not in the design is left out.
    """
    design, normalise, fdr = design_of(results), results.settings.quantities.normalise, results.settings.fdr
    measured = [tables[name] for name in ("ions", BY_CHANNEL) if name in tables and len(tables[name])]
    if not measured:
        return {}
    owners = {
        f"{level}_quantities": _own_ions(table.loc[(table["q_value"] <= fdr) & ~table["is_decoy"], columns])
        for level, table, columns in (
            ("protein", results.proteins, _OF_GROUPS),
            ("peptide", results.peptides, ["peptide", *_OF_GROUPS]),
        )
    } | _sites(results, measured)
    values: dict[str, list[Array]] = {name: [] for name in owners}
    described = []
    for part in _comparable_parts(tables, design, normalise):  # one at a time, as there may be many plexes
        described.append((part.columns, part.quantiles))
        for name, (named, links) in owners.items():
            values[name].append(part.by_owner(links, len(named)))
    columns, quantiles = (pd.concat(own, ignore_index=True) for own in zip(*described, strict=True))
    channels, samples = columns[columns["plex"] != ""], columns[columns["plex"] == ""]
    if (plexes := channels["plex"].nunique()) > 1:
        names = named_few(channels["sample"][references(channels)].unique().tolist())
        how = f"their reference, {names}" if references(channels).any() else "their means, as not all have a reference"
        notify(
            f"The {plexes} plexes are joined by {how}."
            + " Give fractions with --design." * ("design" not in results.summary)
        )
    found = {"intensity_quantiles": quantiles}
    for name, (named, _) in owners.items():
        own = np.hstack(values[name])
        parts = [named.reset_index(drop=True), pd.DataFrame(own[:, samples.index], columns=samples["sample"].array)]
        if plexes:
            by_channel = joined_by_sample(own[:, channels.index], channels)
            parts.append(by_channel.rename(columns={name: f"{name} (reporters)" for name in samples["sample"]}))
        found[name] = pd.concat(parts, axis=1)
    return found


def _comparable_parts(
    tables: Mapping[str, pd.DataFrame], design: pd.DataFrame, normalise: bool
) -> Iterator[_Comparable]:
    is_reporter = design["channel"].str.match(r"\d") & (BY_CHANNEL in tables)
    if "ions" in tables:
        yield _of_precursors(tables["ions"], design[~is_reporter], normalise)
    for _, rows in design[is_reporter].groupby("plex", sort=False):
        yield _of_plex(tables[BY_CHANNEL][tables[BY_CHANNEL]["run"].isin(rows["run"])], rows, normalise)


def _of_precursors(ions: pd.DataFrame, design: pd.DataFrame, normalise: bool) -> _Comparable:
    columns = pd.MultiIndex.from_frame(design[["run", "channel"]])
    column = columns.get_indexer(pd.MultiIndex.from_frame(ions[["run", "channel"]]))
    ions, column = ions.loc[column >= 0, _OF_IONS], column[column >= 0]
    ion = ions.groupby(["lightest_form", "charge", "faims_voltage"], sort=False).ngroup().to_numpy()
    raw = Measurements(ion, column, np.log2(ions["intensity"].to_numpy(np.float64)))
    even = _by_fraction(raw, design["fraction"].to_numpy()) if normalise else raw
    sample, samples = pd.factorize(design["sample"])
    measured = _joined(even, sample, design["fraction"].to_numpy())
    if normalise and len(samples) < len(design):
        measured = _normalised(measured)
    named = ions.take(np.unique(ion, return_index=True)[1])[_NAMES].astype("str").reset_index(drop=True)
    by_sample = pd.DataFrame({"sample": samples, "plex": "", "reference": False})
    return _Comparable(measured, named, by_sample, _quantiles(raw, even, design))


def _of_plex(ions: pd.DataFrame, design: pd.DataFrame, normalise: bool) -> _Comparable:
    """Return the reporter intensities of one plex.

    The same precursor in another run counts as another ion, since it was fragmented at another point of its elution.
    """
    channels, read = design.drop_duplicates("channel"), ions.filter(regex=r"^\d").dropna(axis=1, how="all")
    values = read.reindex(columns=[channel_among(name, list(read)) for name in channels["channel"]]).to_numpy(
        np.float64
    )
    ion, column = np.nonzero(values > 0)
    raw = Measurements(ion, column, np.log2(values[ion, column]))
    even = _normalised(raw) if normalise else raw
    named = ions.rename(columns={"peptidoform": "lightest_form"})[_NAMES].reset_index(drop=True)
    quantiles = _quantiles(raw, even, channels.assign(run=channels["plex"]))
    return _Comparable(even, named, channels[["sample", "plex", "reference"]], quantiles)


def _own_ions(named: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return `named`, and the links for `by_owner` that give each row the ions with the same value in its first
    column."""
    return named, named.iloc[:, :1].assign(owner=np.arange(len(named)))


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
    return Measurements(measured.ion, measured.column, measured.value - normalisation_factors(measured))


def _by_fraction(measured: Measurements, fraction: Array) -> Measurements:
    """Normalise each fraction separately, so that a run is compared only with the same fraction of other samples."""
    values = measured.value.copy()
    for own in np.unique(fraction):
        rows = np.flatnonzero(fraction[measured.column] == own)
        values[rows] -= normalisation_factors(measured.take(rows))
    return Measurements(measured.ion, measured.column, values)


def _joined(measured: Measurements, sample: Array, fraction: Array) -> Measurements:
    """Return the measurements with a column for each sample: technical replicates are averaged, then fractions
    summed."""
    if len(set(sample)) == len(sample):
        return Measurements(measured.ion, sample[measured.column], measured.value)
    keys = [measured.ion, sample[measured.column], fraction[measured.column]]
    sums = np.exp2(pd.Series(measured.value).groupby(keys).mean()).groupby(level=[0, 1]).sum()
    ion, column = (sums.index.get_level_values(at).to_numpy() for at in (0, 1))
    return Measurements(ion, column, np.log2(sums.to_numpy()))


def _sites(results: Results, measured: list[pd.DataFrame]) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    """Return the confidently localised sites and their links for `by_owner`, under the name of their table.

    A site gets the ions of each peptidoform in which some accepted PSM localises it.
    """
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
    forms = [
        pd.DataFrame({"peptidoform": own["peptidoform"], "lightest_form": own.get("lightest_form", own["peptidoform"])})
        for own in measured
    ]
    links = sites[["site", "peptidoform"]].merge(pd.concat([own.drop_duplicates().astype("str") for own in forms]))
    return {
        "site_quantities": (named, links[["site", "lightest_form"]].drop_duplicates().rename(columns={"site": "owner"}))
    }


def _quantiles(raw: Measurements, even: Measurements, columns: pd.DataFrame) -> pd.DataFrame:
    """Return the quantiles of the log2 intensities of each run and channel, before and after normalisation."""
    tables = []
    for measured, is_even in (raw, False), (even, True):
        by_column = pd.Series(measured.value).groupby(measured.column)
        table = pd.DataFrame({f"{share:.0%}": by_column.quantile(share) for share in _QUANTILES})
        tables.append(columns[["run", "channel"]].reset_index(drop=True).join(table).assign(normalised=is_even))
    return pd.concat(tables)
