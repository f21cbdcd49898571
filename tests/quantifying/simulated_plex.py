from dataclasses import replace

import numpy as np
import pandas as pd

from metasearch.arrays import offsets_from
from metasearch.chemistry.ions import fragment_ions
from metasearch.chemistry.isobaric import Label
from metasearch.chemistry.masses import PROTON
from metasearch.chemistry.peptides import Peptides
from metasearch.model.spectra import Spectra
from metasearch.simulation.run import SimulatedRun

_LOADING, _ION_NOISE, _MZ_NOISE = 0.3, 0.1, 0.0002


def simulate_plex(
    run: SimulatedRun, label: Label, amounts: pd.DataFrame, seen_in: pd.DataFrame, seed: int = 1
) -> SimulatedRun:
    """Clean spectra of the run's peptides with an isobaric label. `amounts` are factors by protein (1 for one that it
    lacks) and channel, and `seen_in` says by channel which part of its ions each m/z gets. Each channel has its own
    loading, which follows from the `seed`."""
    plain, rng = Peptides.parse(run.truth["peptidoform"]), np.random.default_rng([seed, len(run.truth)])
    deltas = plain.deltas + np.float32(label.mass) * (plain.residues == ord("K"))
    peptides = replace(plain, deltas=deltas, n_term=plain.n_term + np.float32(label.mass))
    true = amounts.reindex(run.truth["protein"]).fillna(1).to_numpy()
    true = true * np.random.default_rng(seed).lognormal(0, _LOADING, true.shape[1])
    true *= rng.lognormal(10, 1, (len(true), 1)) * rng.lognormal(0, _ION_NOISE, true.shape)
    heights, ions = true @ seen_in.loc[amounts.columns].to_numpy(), fragment_ions(peptides)
    owner = np.append(ions.peptide, np.nonzero(heights)[0])
    mz = np.append(ions.mz, seen_in.columns.to_numpy(np.float64)[np.nonzero(heights)[1]])
    intensity, order = np.append(rng.uniform(500, 1000, len(ions.mz)), heights[heights > 0]), np.argsort(owner)
    table = run.spectra.table.assign(precursor_mz=peptides.masses() / 2 + PROTON, charges=1 << 2)
    peaks = mz[order] + rng.normal(0, _MZ_NOISE, len(mz)), intensity[order], offsets_from(np.bincount(owner))
    precursors = run.precursors.iloc[: len(table)].assign(mz=table["precursor_mz"].array, charge=2, abundance=1e7)
    return replace(run, spectra=Spectra.build(table, *peaks), precursors=precursors)
