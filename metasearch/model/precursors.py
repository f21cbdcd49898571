"""Comparing the calculated mass of each hit with the observed mass of its precursor."""

import numpy as np

from metasearch.arrays import Array
from metasearch.chemistry.masses import ISOTOPE_STEP, PROTON
from metasearch.model.search_settings import SearchSettings

_RESOLVES_ISOTOPES = 0.4
_ANY_ISOTOPE_ERROR = (-1, 0, 1, 2, 3)
# Engines differ in whether ppm is of the mass or of m/z, and in their residue masses.
_SLACK_FACTOR, _SLACK_DALTONS = 1.02, 0.0005


def mass_differences(precursor_mz: Array, charge: Array, mass: Array) -> Array:
    """Return the observed minus the calculated neutral mass, or NaN where the precursor or its charge is unknown."""
    return np.where(charge > 0, (precursor_mz - PROTON) * charge - mass, np.nan)


def fits_precursor(precursor_mz: Array, charge: Array, mass: Array, search: SearchSettings) -> Array:
    """Whether each neutral peptide mass is one that the search allows for its precursor."""
    corrected = mass_differences(precursor_mz, charge, mass) - mass * search.precursor_offset_ppm * 1e-6
    allowed = search.precursor_tol.in_daltons(mass) * _SLACK_FACTOR + _SLACK_DALTONS
    return np.any([np.abs(corrected - step * ISOTOPE_STEP) <= allowed for step in search.isotope_errors], axis=0)


def isotope_errors(difference: Array, mass: Array, search: SearchSettings) -> Array:
    """Return which isotope peak was picked as each precursor, with 0 for the monoisotopic one.

    It is always 0 when the tolerance is too wide to tell the isotope peaks apart.
    """
    steps = np.rint(np.nan_to_num(difference) / ISOTOPE_STEP)
    tolerance = search.precursor_tol.in_daltons(mass)
    near = np.abs(difference - steps * ISOTOPE_STEP) <= np.maximum(2 * tolerance, 0.1)
    return np.where(near & (tolerance < _RESOLVES_ISOTOPES) & np.isin(steps, _ANY_ISOTOPE_ERROR), steps, 0).astype("i1")
