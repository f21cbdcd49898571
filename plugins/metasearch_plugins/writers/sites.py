"""sites.tsv."""

from pathlib import Path

import pandas as pd

from metasearch.plugin import NotApplicable, Results, Writer
from metasearch.plugin.writing import rounded, write_tsv


class Sites(Writer):
    """The site of each variable modification, with its probability."""

    name = "sites"
    filename = "sites.tsv"
    by_default = True

    def applies(self, results: Results) -> bool:
        return results.sites is not None and not results.sites.empty

    def write(self, results: Results, path: Path) -> None:
        if results.sites is None or not results.has_peaks:
            raise NotApplicable("sites are told apart by the spectra, so give them with --spectra")
        write_tsv(rounded(results.sites.drop(columns="candidate"), results.settings.fdr), path)


def distinct_sites(sites: pd.DataFrame) -> pd.DataFrame:
    """A row for each modification on each site of a protein, from the PSM that places it best, with `psm_count` and
    the lowest `q_value`. Where the protein is unknown, a site is one of a peptidoform."""
    unplaced = (sites["peptidoform"] + sites["position"].astype("str")).where(sites["protein_position"].isna(), "")
    keys = [sites["protein"], sites["protein_position"], sites["modification"], unplaced]
    site = pd.Series(sites.groupby([key.array for key in keys], sort=False, dropna=False).ngroup().to_numpy())
    table = sites.reset_index(drop=True)
    table = table.assign(
        psm_count=site.map(site.value_counts()), q_value=table["q_value"].groupby(site).transform("min")
    )
    best = site[table["probability"].sort_values(ascending=False, kind="stable").index].drop_duplicates()
    return table.loc[best.sort_values().index]
