"""Monoisotopic masses, in daltons."""

import numpy as np

PROTON = 1.007276467
WATER = 18.010564684
AMMONIA = 17.026549101
ISOTOPE_STEP = 1.003354838

_ELEMENTS = np.array([12.0, 1.00782503207, 14.0030740048, 15.99491461956, 31.972071, 79.9165213])
_FORMULAS = {  # C, H, N, O, S, Se
    "G": (2, 3, 1, 1, 0, 0), "A": (3, 5, 1, 1, 0, 0), "S": (3, 5, 1, 2, 0, 0), "P": (5, 7, 1, 1, 0, 0),
    "V": (5, 9, 1, 1, 0, 0), "T": (4, 7, 1, 2, 0, 0), "C": (3, 5, 1, 1, 1, 0), "L": (6, 11, 1, 1, 0, 0),
    "I": (6, 11, 1, 1, 0, 0), "J": (6, 11, 1, 1, 0, 0), "N": (4, 6, 2, 2, 0, 0), "D": (4, 5, 1, 3, 0, 0),
    "Q": (5, 8, 2, 2, 0, 0), "K": (6, 12, 2, 1, 0, 0), "E": (5, 7, 1, 3, 0, 0), "M": (5, 9, 1, 1, 1, 0),
    "H": (6, 7, 3, 1, 0, 0), "F": (9, 9, 1, 1, 0, 0), "R": (6, 12, 4, 1, 0, 0), "Y": (9, 9, 1, 2, 0, 0),
    "W": (11, 10, 2, 1, 0, 0), "U": (3, 5, 1, 1, 0, 1), "O": (12, 19, 3, 2, 0, 0),
}  # fmt: skip

RESIDUE_MASS = np.full(256, np.nan)
"""Indexed by ASCII code. NaN for B, X, Z and anything else that has no one mass."""
for _letter, _formula in _FORMULAS.items():
    RESIDUE_MASS[ord(_letter)] = _ELEMENTS @ _formula

AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"

I_AS_L = np.arange(256, dtype=np.uint8)
"""Indexed by ASCII code: residues that a spectrum cannot tell apart become one."""
I_AS_L[[ord("I"), ord("J")]] = ord("L")


def residue_mask(residues: str) -> np.ndarray:
    """A table, indexed by ASCII code, that is true for the given letters."""
    mask = np.zeros(256, np.bool_)
    mask[list(residues.encode())] = True
    return mask
