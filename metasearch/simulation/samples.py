"""Runs of several samples with known amounts, for testing quantities."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from metasearch.simulation.run import SimulatedRun

_LOADING, _ION_NOISE = 0.3, 0.1
_SHIFT_SECONDS, _BEND_SECONDS, _JITTER_SECONDS = 30.0, 20.0, 1.5


def simulate_samples(
    run: SimulatedRun, amounts: pd.DataFrame, sampled: float = 0.6, seed: int = 1
) -> Iterator[tuple[str, SimulatedRun]]:
    """Yield a name and a simulated run for each column of `amounts`.

    `amounts` has a row for each protein, with the factor by which its abundance in `run` is multiplied. A protein that
    is not listed has the factor 1, and 0 makes a protein absent.

    Each run has its own loading and gradient, and tandem spectra of only the share `sampled` of its ions. Its `truth`
    has a row for each spectrum, and its `precursors` a row for each ion, with its peptidoform and protein.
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
