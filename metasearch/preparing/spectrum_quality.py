"""What the spectra show before any search, from the gaps between their tallest peaks."""

from dataclasses import dataclass

import numpy as np

from metasearch.arrays import Array
from metasearch.chemistry.masses import PROTON, RESIDUE_MASS
from metasearch.model.spectra import Spectra

_POOL = 4000
_BEST = 600
_TALLEST = 20
_RESIDUES = np.sort(RESIDUE_MASS[list(b"GASPVTLNDEFY")])
_EXACT, _NEAR, _LOOSE = 0.02, 0.1, 0.3
_GAPS_TO_JUDGE_A_RUN = 200
_ION_TRAP_SHARE = 0.05
_PEPTIDE_SPACING = 1.000495
_CLUSTERED, _PRECURSORS_TO_JUDGE = 0.7, 10


@dataclass(frozen=True)
class QualitySurvey:
    """The mass accuracy that a sample of spectra seems to have, and the best spectra of the sample."""

    best: Spectra
    """The spectra that look most like those of peptides."""
    sharp: bool
    """Whether the fragments of every run are accurate to a few hundredths of a dalton."""
    accurate_precursors: bool


def random_pool(spectra: Spectra, seed: int, size: int = _POOL) -> Spectra:
    """Return a random sample of at most `size` of the spectra, in their original order."""
    if len(spectra) <= size:
        return spectra
    return spectra.take(np.sort(np.random.default_rng(seed).choice(len(spectra), size, replace=False)))


def survey(pool: Spectra) -> QualitySurvey:
    """Judge the spectra by how many of the gaps between their tallest peaks equal the mass of a residue."""
    misses = _gaps_from_residue_masses(tallest_peaks(pool, _TALLEST))
    exact, near, loose = ((misses < width).sum(axis=1) for width in (_EXACT, _NEAR, _LOOSE))
    _, run = np.unique(pool.table["run"].to_numpy(), return_inverse=True)
    exact_by_run, near_by_run = np.bincount(run, exact), np.bincount(run, near)
    judged = near_by_run >= _GAPS_TO_JUDGE_A_RUN
    # Of the gaps that are near a residue's mass, a fifth are exact at low resolution, and over half at high resolution.
    sharp = bool(exact.sum() >= near.sum() / 3 and (exact_by_run >= near_by_run / 3)[judged].all())
    if has_ion_trap_scans(pool):
        sharp = False
    elif (pool.table["analyser"] == "FT").all():  # "TOF" does not tell: an old one may be off by tenths of a dalton
        sharp = True
    # Spectra are ranked within each run, so that a weaker run is represented too.
    order = np.lexsort((-(exact if sharp else loose), run))
    standing = (np.arange(len(run)) - np.searchsorted(run[order], run[order])) / np.bincount(run)[run[order]]
    best = pool.take(np.sort(order[np.argsort(standing, kind="stable")[:_BEST]]))
    return QualitySurvey(best, sharp, _precursors_look_accurate(pool))


def has_ion_trap_scans(spectra: Spectra) -> bool:
    """Return whether the files state that more than a few of the spectra were measured in an ion trap."""
    return bool((spectra.table["analyser"] == "ion trap").sum() > _ION_TRAP_SHARE * len(spectra))


def _precursors_look_accurate(spectra: Spectra) -> bool:
    """Return whether the precursor masses seem to have been measured at high resolution.

    Peptides' masses cluster about evenly spaced values, and an ion trap's error smears that pattern out.
    """
    rows, charges = spectra.charge_states()
    masses = (spectra.table["precursor_mz"].to_numpy()[rows] - PROTON) * charges
    if len(masses) < _PRECURSORS_TO_JUDGE:
        return bool(spectra.from_ms3().any())
    return bool(abs(np.exp(2j * np.pi * masses / _PEPTIDE_SPACING).mean()) > _CLUSTERED)


def tallest_peaks(spectra: Spectra, count: int) -> Array:
    """Return the m/z of each spectrum's `count` most intense peaks, as a matrix with a row for each, padded with
    NaN."""
    tallest = np.full((len(spectra), count), np.nan)
    for row in range(len(spectra)):
        mz, intensity = spectra.peaks(row)
        tallest[row, : len(mz)] = mz[np.argsort(-intensity, kind="stable")[:count]]
    return tallest


def _gaps_from_residue_masses(mz: Array) -> Array:
    left, right = np.triu_indices(mz.shape[1], 1)
    gaps = np.abs(mz[:, left] - mz[:, right])
    return np.abs(gaps - _RESIDUES[np.searchsorted((_RESIDUES[1:] + _RESIDUES[:-1]) / 2, gaps)])
