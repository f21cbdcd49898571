"""Masses in daltons, from pyteomics. They are monoisotopic unless their name says otherwise."""

from itertools import pairwise

import numpy as np

from metasearch.chemistry.library_tables import library_table

AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
_TYPICAL_RESIDUE = 111.1


def _from_pyteomics() -> dict[str, float]:
    from pyteomics import mass

    small = {
        "proton": mass.nist_mass["H+"][0][0],
        "water": mass.calculate_mass(formula="H2O"),
        "ammonia": mass.calculate_mass(formula="NH3"),
        "isotope step": mass.nist_mass["C"][13][0] - mass.nist_mass["C"][12][0],
        "average water": mass.calculate_mass(formula="H2O", average=True),
    }
    for letter in AMINO_ACIDS + "UO":
        small[f"average {letter}"] = mass.calculate_mass(composition=mass.std_aa_comp[letter], average=True)
    residues = {letter: mass.calculate_mass(composition=mass.std_aa_comp[letter]) for letter in AMINO_ACIDS + "UO"}
    return {name: round(value, 9) for name, value in small.items()} | residues | {"J": residues["L"]}


_MASSES: dict[str, float] = library_table("pyteomics.mass", _from_pyteomics)

PROTON = _MASSES["proton"]
WATER = _MASSES["water"]
AMMONIA = _MASSES["ammonia"]
ISOTOPE_STEP = _MASSES["isotope step"]

RESIDUE_MASS = np.array([_MASSES.get(chr(code), np.nan) for code in range(256)])
"""Residue masses, indexed by ASCII code. The mass is NaN for B, X, Z and any other code without a single mass."""

I_AS_L = np.arange(256, dtype=np.uint8)
"""A lookup table, indexed by ASCII code, that turns I and J into L, because a spectrum cannot tell them apart."""
I_AS_L[[ord("I"), ord("J")]] = ord("L")


def residue_mask(residues: str) -> np.ndarray:
    """Return a boolean table, indexed by ASCII code, that is true for the given letters."""
    mask = np.zeros(256, np.bool_)
    mask[list(residues.encode())] = True
    return mask


def average_masses(residues: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the average mass, as UniProt gives it, of each of the proteins that are concatenated in `residues`.

    An unknown residue counts as 111.1 Da, the mass of a typical one.
    """
    table = np.array([_MASSES.get(f"average {chr(code)}", _TYPICAL_RESIDUE) for code in range(256)])
    sums = [table[residues[start:end]].sum() for start, end in pairwise(offsets.tolist())]
    return np.array(sums) + _MASSES["average water"]
