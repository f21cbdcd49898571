"""Runs of several samples with known amounts, for testing quantities."""

from collections.abc import Iterator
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
_SHIFT_SECONDS, _BEND_SECONDS, _JITTER_SECONDS = 30.0, 20.0, 1.5


def simulate_samples(
    run: SimulatedRun, amounts: pd.DataFrame, sampled: float = 0.6, seed: int = 1
) -> Iterator[tuple[str, SimulatedRun]]:
    """A run for each column of `amounts`, which are factors by protein: 1 for one that it lacks, and 0 for absent.

    Each has its own loading and gradient, and tandem spectra of only the share `sampled` of its ions. Its `truth`
    is by spectrum, and its `precursors` by ion, with their peptidoforms and proteins.
    """
    rows = run.truth.drop_duplicates(["peptidoform", "charge"]).index.to_numpy()
    truth, ions = run.truth.take(rows), run.precursors.take(rows)
    # The charges of one peptide elute together.
    apex = ions["apex"].groupby(truth["peptidoform"]).transform("first").to_numpy()
    for number, (name, factors) in enumerate(amounts.items()):
        rng = np.random.default_rng([seed, number])
        bend = _BEND_SECONDS * np.sin(2 * np.pi * (apex / apex.max() + rng.random()))
        time = (
            apex
            + 3 * _SHIFT_SECONDS
            + rng.uniform(-1, 1) * _SHIFT_SECONDS
            + bend
            + rng.normal(0, _JITTER_SECONDS, len(rows))
        )
        factor = truth["protein"].map(factors).fillna(1).to_numpy()
        abundance = ions["abundance"] * factor * rng.lognormal(0, _LOADING) * rng.lognormal(0, _ION_NOISE, len(rows))
        picked = np.flatnonzero((factor > 0) & (rng.random(len(rows)) < sampled))
        spectra = run.spectra.take(rows[picked])
        spectra.table["retention_time"] = (time[picked] + rng.normal(0, 3, len(picked))).round(2)
        precursors = ions.assign(apex=time, abundance=abundance).join(truth[["peptidoform", "protein"]])[factor > 0]
        own = {"truth": truth.take(picked).reset_index(drop=True), "coisolated": run.coisolated.iloc[:0]}
        yield str(name), replace(run, spectra=spectra, precursors=precursors.reset_index(drop=True), **own)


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
