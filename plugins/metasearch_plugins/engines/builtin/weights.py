"""What each kind of evidence adds to the log-likelihood ratio, and the tables that the kernels read."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from metasearch.plugin import Array, Tolerance, residue_mask

PEAK_TERMS = (
    "surprise", "rank", "height", "y_height", "multiple_surprise", "isotope", "other_isotope", "is_isotope",
    "loss", "is_loss", "a_ion",
)  # fmt: skip
PEPTIDE_TERMS = ("accuracy", "y_run", "b_run", "pair", "missed_cleavage", "modification", "isotope_error")
ION_TERMS = (
    "y", "b", "heavy_y", "heavy_b", "multiple", "multiple_b", "triple", "all_protons", "single_of_many",
    "heavy_single_of_many", "short_of_bases", "spare_bases", "no_base",
)  # fmt: skip
BOND_TERMS = ("before_p", "after_pg", "after_de", "after_ilv")

_LOW_RESOLUTION_DALTONS = 0.15

START = {
    "surprise": 0.6, "rank": 0.15, "isotope": 0.4, "is_isotope": -0.7, "loss": 0.3, "a_ion": 0.4, "accuracy": 1.0,
    "y_run": 0.6, "b_run": 0.4, "pair": 0.4, "missed_cleavage": -0.8, "modification": -1.0, "isotope_error": -1.0,
    "expected_y": -0.8, "expected_b": -0.4, "expected_multiple": 0.35, "expected_all_protons": 0.35,
    "matched_y": -0.3, "matched_b": -0.9, "matched_multiple": -0.7, "matched_all_protons": -0.7,
    "before_p": 0.4, "after_pg": -0.4,
}  # fmt: skip


class Model(NamedTuple):
    peak: Array
    """In the order of PEAK_TERMS."""
    peptide: Array
    """In the order of PEPTIDE_TERMS."""
    ion: Array
    """By precursor charge (to 3), series (b, y), heavy half or not, basic residues (to 3) and ion charge (to 3):
    what an ion adds by being expected, and what it adds by being matched."""
    bond: Array
    """What a matched ion adds, by the letter before the broken bond (row 0) and the one after it (row 1)."""


def is_low_resolution(fragment_tol: Tolerance) -> bool:
    return bool(fragment_tol.in_daltons(700.0) > _LOW_RESOLUTION_DALTONS)


def model_for(fragment_tol: Tolerance) -> Model:
    return model_from(START)


def model_from(weights: Mapping[str, float]) -> Model:
    """Terms that are not named weigh nothing."""
    precursor, y, heavy, bases, charge = np.indices((4, 2, 2, 4, 4))
    b, multiple, single_of_many = 1 - y, charge > 1, (charge == 1) & (precursor > 2)
    applies = (
        y, b, heavy * y, heavy * b, multiple, multiple * b, charge == 3, (charge == 2) & (precursor == 2),
        single_of_many, heavy * single_of_many, multiple & (bases < charge - 1), bases > charge, bases == 0,
    )  # fmt: skip
    ion = np.zeros((*y.shape, 2))
    for term, where in zip(ION_TERMS, applies, strict=True):
        ion += where[..., None] * np.array([weights.get(f"{state}_{term}", 0.0) for state in ("expected", "matched")])
    bond = np.zeros((2, 256))
    for term in BOND_TERMS:
        side, letters = term.split("_")
        bond[int(side == "before")] += residue_mask(letters.upper()) * weights.get(term, 0.0)
    peak, peptide = (np.array([weights.get(term, 0.0) for term in terms]) for terms in (PEAK_TERMS, PEPTIDE_TERMS))
    return Model(peak, peptide, ion, bond)
