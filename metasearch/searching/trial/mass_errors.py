"""Inferring the mass tolerances from the mass errors of a trial search's confident matches."""

from typing import Any

import numpy as np

from metasearch.arrays import Array, robust_spread
from metasearch.chemistry.ions import breakage_of, fragment_ions
from metasearch.chemistry.masses import ISOTOPE_STEP
from metasearch.chemistry.tolerance import Tolerance
from metasearch.model.search_settings import SearchSettings
from metasearch.model.spectra import Spectra
from metasearch.preparing.spectrum_quality import tallest_peaks
from metasearch.searching.trial.trial_search import TrialMatches

# The trial search sees only the best spectra. Weaker precursors are measured less accurately, and more often
# picked on the wrong isotope peak. So the trial may widen the default precursor window, but not narrow it.
_USUAL_ISOTOPES = SearchSettings().isotope_errors
_PPM_STEPS = (20, 25, 30, 40, 50, 75, 100, 150, 200, 300)
_DALTON_STEPS = (0.02, 0.03, 0.04, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.5, 2, 2.5, 3, 3.5)
_MATCHES_TO_JUDGE_A_RUN = 15
_ACCURATE_PPM = 37.065
"""Precursors get a tolerance in ppm up to this robust standard deviation, which is a median deviation of 25 ppm."""
_ISOTOPE_SHARE, _ISOTOPE_COUNT = 0.015, 3
_WORTH_A_STEP, _MATCHES_FOR_A_STEP = 0.015, 5
_FURTHEST_TAIL_PPM, _HEAVY_TAIL, _MATCHES_FOR_A_TAIL = 100.0, 0.08, 20
_TALLEST = 40
_WIDEST_FRAGMENT_TOL = 0.8


def precursor_settings(matches: TrialMatches, offset_ppm: float | None) -> dict[str, Any]:
    """Return the `precursor_tol`, `precursor_offset_ppm` and `isotope_errors` that suit the matches.

    If `offset_ppm` is given, it is used and not estimated.
    """
    masses = matches.peptides.masses()
    errors = matches.observed_masses() - masses
    isotopes = np.rint(errors / ISOTOPE_STEP)
    ppm = (errors - isotopes * ISOTOPE_STEP) / masses * 1e6
    groups = _all_and_each_run(matches.spectra)

    if max(robust_spread(ppm[group] - np.median(ppm[group])) for group in groups) > _ACCURATE_PPM:
        errors -= masses * (offset_ppm or 0.0) * 1e-6
        misses = np.minimum(np.abs(errors), np.abs(errors - ISOTOPE_STEP))
        width = max(1.5 * np.quantile(misses[group], 0.95) for group in groups)
        tolerance = Tolerance(_round_up(width, _DALTON_STEPS), "Da")
        return {"precursor_tol": tolerance, "precursor_offset_ppm": offset_ppm or 0.0, "isotope_errors": (0, 1)}

    offset = round(float(np.median(ppm)), 1) + 0.0 if offset_ppm is None else offset_ppm
    width = max(_ppm_needed(ppm[group], offset) for group in groups)
    step = _round_up(width, _PPM_STEPS)
    wider = _round_up(step + 1, _PPM_STEPS)
    misses = np.abs(ppm - offset)
    just_outside = np.sum((misses > step) & (misses <= wider))
    if just_outside >= max(_WORTH_A_STEP * len(ppm), _MATCHES_FOR_A_STEP):  # the errors have a long tail
        width = wider
    # A long, flat tail has too few matches between any two neighbouring tolerances for the test above, so all the
    # matches outside the tolerance are also counted together.
    near = misses[misses <= _FURTHEST_TAIL_PPM]
    if np.sum(near > step) >= max(_HEAVY_TAIL * len(ppm), _MATCHES_FOR_A_TAIL):
        width = max(width, np.quantile(near, 0.97))
    inside = isotopes[misses <= width]
    often = [error for error in (-1, 3) if np.sum(inside == error) >= max(_ISOTOPE_SHARE * len(inside), _ISOTOPE_COUNT)]
    return {
        "precursor_tol": Tolerance(_round_up(width, _PPM_STEPS), "ppm"),
        "precursor_offset_ppm": offset,
        "isotope_errors": tuple(sorted([*_USUAL_ISOTOPES, *often])),
    }


def fragment_tolerance(matches: TrialMatches, searched: Tolerance, activation: str) -> Tolerance:
    """Return a fragment tolerance, estimated from the most intense peaks that lie near a singly charged fragment ion.

    `searched` is the tolerance with which the matches were found.
    """
    errors = _fragment_errors(matches, activation)
    reach = min(2 * searched.in_daltons(1000.0), _WIDEST_FRAGMENT_TOL)
    width = 0.0
    for group in _all_and_each_run(matches.spectra):
        near = errors[group][errors[group] < reach]
        if not len(near):
            return searched
        near = near[near <= max(8 * np.median(near), 0.01)]
        width = max(width, 2.5 * np.quantile(near, 0.8))
    return Tolerance(min(_round_up(width, _DALTON_STEPS), _WIDEST_FRAGMENT_TOL), "Da")


def _ppm_needed(ppm: Array, offset: float) -> float:
    # Some correct matches have an altogether wrong precursor mass. Their errors can have any size and no sensible
    # window includes them, so they are left out as outliers.
    centre = float(np.median(ppm))
    sigma = robust_spread(ppm - centre)
    inliers = ppm[np.abs(ppm - centre) <= max(8 * sigma, 10.0)]
    return float(max(abs(centre - offset) + 5 * sigma, 1.3 * np.quantile(np.abs(inliers - offset), 0.97)))


def _fragment_errors(matches: TrialMatches, activation: str) -> Array:
    """Return a row for each match, with the distance in m/z from each of its most intense peaks to the nearest ion."""
    errors = tallest_peaks(matches.spectra, _TALLEST)
    stated = matches.spectra.table["activation"] if activation == "auto" else [activation] * len(matches)
    ions = fragment_ions(matches.peptides, 1, breakage_of(stated))
    for row, mz in enumerate(np.split(ions.mz, np.searchsorted(ions.peptide, np.arange(1, len(matches))))):
        errors[row] = np.abs(errors[row][:, None] - mz).min(axis=1, initial=np.inf)
    return errors


def _all_and_each_run(spectra: Spectra) -> list[Array]:
    """Return groups of rows: all the spectra, and then those of each run and mass analyser that has enough to judge.

    A tolerance must suit every one of these groups.
    """
    runs = spectra.table.groupby(["run", "analyser"]).indices.values()
    return [np.arange(len(spectra)), *(rows for rows in runs if _MATCHES_TO_JUDGE_A_RUN <= len(rows) < len(spectra))]


def _round_up(value: float, steps: tuple[float, ...]) -> float:
    return float(next((step for step in steps if step >= value), steps[-1]))
