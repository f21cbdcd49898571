"""Tolerances from the mass errors of confident matches."""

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

# The first search sees the best spectra, and weak precursors are measured worse and more often picked on the wrong
# isotope. So it may widen the usual window, but not narrow it.
_USUAL_ISOTOPES = SearchSettings().isotope_errors
_PPM_STEPS = (20, 25, 30, 40, 50, 75, 100, 150, 200, 300)
_DALTON_STEPS = (0.02, 0.03, 0.04, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.5, 2, 2.5, 3, 3.5)
_MATCHES_TO_JUDGE_A_RUN = 15
_ACCURATE_PPM = 37.065
"""The largest spread at which precursors are given a tolerance in ppm: a median deviation of 25."""
_ISOTOPE_SHARE, _ISOTOPE_COUNT = 0.015, 3
_WORTH_A_STEP, _MATCHES_FOR_A_STEP = 0.015, 5
_FURTHEST_TAIL_PPM, _HEAVY_TAIL, _MATCHES_FOR_A_TAIL = 100.0, 0.08, 20
_TALLEST = 40
_WIDEST_FRAGMENT_TOL = 0.8


def precursor_settings(matches: TrialMatches, offset_ppm: float | None) -> dict[str, Any]:
    """`precursor_tol`, `precursor_offset_ppm` and `isotope_errors`. An offset that is given is kept."""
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
    # A flat tail puts too few matches in any one step, so it is also judged as a whole.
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
    """From the tall peaks that lie near a singly charged ion. `searched` found the matches."""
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
    # Some right matches have a wrong precursor altogether. They lie anywhere, and no sensible window holds them.
    centre = float(np.median(ppm))
    sigma = robust_spread(ppm - centre)
    inliers = ppm[np.abs(ppm - centre) <= max(8 * sigma, 10.0)]
    return float(max(abs(centre - offset) + 5 * sigma, 1.3 * np.quantile(np.abs(inliers - offset), 0.97)))


def _fragment_errors(matches: TrialMatches, activation: str) -> Array:
    """For each match, how far each tall peak lies from the nearest ion."""
    errors = tallest_peaks(matches.spectra, _TALLEST)
    stated = matches.spectra.table["activation"] if activation == "auto" else [activation] * len(matches)
    ions = fragment_ions(matches.peptides, 1, breakage_of(stated))
    for row, mz in enumerate(np.split(ions.mz, np.searchsorted(ions.peptide, np.arange(1, len(matches))))):
        errors[row] = np.abs(errors[row][:, None] - mz).min(axis=1, initial=np.inf)
    return errors


def _all_and_each_run(spectra: Spectra) -> list[Array]:
    """The window must suit every run, and every analyser in it, that has enough matches to be judged."""
    runs = spectra.table.groupby(["run", "analyser"]).indices.values()
    return [np.arange(len(spectra)), *(rows for rows in runs if _MATCHES_TO_JUDGE_A_RUN <= len(rows) < len(spectra))]


def _round_up(value: float, steps: tuple[float, ...]) -> float:
    return float(next((step for step in steps if step >= value), steps[-1]))
