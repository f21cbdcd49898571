"""Simulated spectra that contain a second, co-isolated peptide. Its ion is the "guest" of the "host" spectrum."""

from dataclasses import replace

import numpy as np
import pandas as pd

from metasearch.arrays import Array, offsets_from
from metasearch.model.spectra import Spectra

HALF_WINDOW = 1.0
_TRIED = 40
_TOGETHER_SECONDS = 60.0


def pick_guests(
    hosts: pd.DataFrame, mz: Array, time: Array, share: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Choose spectra to get a second peptide, and for each an ion in its isolation window that elutes near its time.

    About `share` of the rows of the spectrum table `hosts` are tried. Return those for which there is such an ion, and
    the ions as indices into `mz` and `time`.
    """
    if not len(mz):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    rows = np.flatnonzero(rng.random(len(hosts)) < share)
    stated, when = (hosts[name].to_numpy()[rows, None] for name in ("precursor_mz", "retention_time"))
    order = np.argsort(mz, kind="stable")
    first, after = np.searchsorted(mz[order], [stated - HALF_WINDOW, stated + HALF_WINDOW])
    tried = order[(first + rng.random((len(rows), _TRIED)) * (after - first)).astype(np.int64).clip(max=len(mz) - 1)]
    apart = np.where((after > first) & (np.abs(mz[tried] - stated) > 0.02), np.abs(time[tried] - when), np.inf)
    together = apart.min(axis=1) <= _TOGETHER_SECONDS
    return rows[together], tried[np.arange(len(rows)), apart.argmin(axis=1)][together]


def overlaid(spectra: Spectra, rows: Array, guests: Spectra) -> Spectra:
    """Return the spectra with the peaks of spectrum i of `guests` added to spectrum `rows[i]`."""
    owner = np.concatenate(
        [np.repeat(np.arange(len(spectra)), np.diff(spectra.offsets)), np.repeat(rows, np.diff(guests.offsets))]
    )
    mz, intensity = np.concatenate([spectra.mz, guests.mz]), np.concatenate([spectra.intensity, guests.intensity])
    order = np.lexsort((mz, owner))
    offsets = offsets_from(np.bincount(owner, minlength=len(spectra)))
    return replace(spectra, mz=mz[order], intensity=intensity[order], offsets=offsets)
