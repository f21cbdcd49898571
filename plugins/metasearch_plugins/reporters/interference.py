"""How much of a spectrum's reporter ions may be other peptides'."""

import numpy as np
import pandas as pd

from metasearch.plugin import PROTON, Array, Identified, Peptides
from metasearch.plugin.annotation import annotate
from metasearch_plugins.envelopes import envelopes


def purity(found: Identified, psms: pd.DataFrame) -> Array:
    """0 where MS1 does not show the precursor. Unknown without MS1, or if the file does not say what was isolated."""
    charge, rows = psms["charge"].to_numpy(), psms["spectrum"].to_numpy()
    mz = psms["mass"].to_numpy() / charge.clip(min=1) + PROTON
    seen = envelopes(found.spectra, rows, mz * (1 + found.search.precursor_offset_ppm * 1e-6), charge)
    return seen["share"].where(np.isfinite(found.spectra.table["isolation_low"].to_numpy()[rows])).to_numpy()


def fragment_share(found: Identified, psms: pd.DataFrame) -> Array:
    """Of the fragments that only this or only another accepted peptide of the scan explains, this one's part by
    intensity. NaN if there is no other. A scan with several precursors is several spectra."""
    table, matches = found.spectra.table, found.matches
    position = table["index"].where(table["index"] >= 0, -1 - np.arange(len(table)))
    scans = table.groupby([table["run"], position], sort=False).ngroup().to_numpy()
    accepted = matches[(matches["q_value"] <= found.settings.fdr) & ~matches["is_decoy"]]
    own = psms[["peptide", "peptidoform", "charge", "spectrum"]].assign(row=np.arange(len(psms)))
    others = accepted[["peptide", "peptidoform", "charge"]].assign(scan=scans[accepted["spectrum"]])
    others = own[["row", "spectrum"]].assign(scan=scans[psms["spectrum"]], own=own["peptide"]).merge(others)
    others = others[others["peptide"] != others["own"]]
    shares = np.full(len(psms), np.nan)
    if len(others):
        rows = others["row"].unique()
        mine, theirs = _explained(found, own.take(rows)), _explained(found, others)

        def total(pairs: Array) -> Array:
            row, peak = np.divmod(pairs, len(found.spectra.mz))
            return np.bincount(row, found.spectra.intensity[peak], len(psms))[rows] + 1e-9

        alone = total(np.setdiff1d(mine, theirs))
        shares[rows] = alone / (alone + total(np.setdiff1d(theirs, mine)))
    return shares


def _explained(found: Identified, matches: pd.DataFrame) -> Array:
    """One number for each pair of a `row` and a peak. Labelled peptides have their first and last ions in common."""
    charge, spectrum, row = (matches[name].to_numpy() for name in ("charge", "spectrum", "row"))
    seen = annotate(Peptides.parse(matches["peptidoform"]), charge, found.spectra, spectrum, found.search.fragment_tol)
    is_telling = (seen.peak >= 0) & seen.plain_is_seen & (seen.ions.number > 1)
    return np.unique(row[seen.ions.peptide[is_telling]] * len(found.spectra.mz) + seen.peak[is_telling])
