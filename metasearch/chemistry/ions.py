"""The one definition of a peptide's fragment ions.

The small functions take numbers or arrays, and can be called from Python or from inside a kernel.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numba.extending import register_jitable

from metasearch.arrays import Array
from metasearch.chemistry.masses import AMMONIA, ISOTOPE_STEP, PROTON, RESIDUE_MASS, WATER
from metasearch.chemistry.peptides import Peptides

HYDROGEN, CARBON_MONOXIDE = 1.007825032, 27.994914620
PHOSPHATE, PHOSPHORIC_ACID = 79.966331, 97.976896
SAME_SHIFT = 0.005
"""The tolerance, in Da, within which two mass shifts count as the same modification. It is wide enough for a shift
rounded to two decimals, and too narrow to take sulfate for phosphate, which is 0.0095 heavier."""

SERIES = "bycz"
"""The ion series. Code refers to a series by its index in this string, so the odd indices are the C-terminal ions. z is
the radical ion, which some programs call z+1."""
_SERIES_SHIFT = np.array([0.0, 0.0, AMMONIA, HYDROGEN - AMMONIA])
COLLISION, ELECTRON = 1, 2
"""Bit flags for how the backbone breaks, called `breakage`: COLLISION gives b and y ions, ELECTRON c and z ions."""
_BREAKAGE = {"ETD": ELECTRON, "ECD": ELECTRON, "EThcD": COLLISION | ELECTRON}

_PROLINE, _TYROSINE = b"PY"
# Satellites are the minor peaks that accompany a fragment ion. Each entry gives the series that have the satellite, its
# mass shift and its label. The last two arise because c and z ions exchange a hydrogen atom.
SATELLITES = (
    ("bycz", ISOTOPE_STEP, "+i"), ("bycz", 2 * ISOTOPE_STEP, "+2i"), ("by", -WATER, "-H2O"), ("by", -AMMONIA, "-NH3"),
    ("b", -CARBON_MONOXIDE, "-CO"), ("c", -HYDROGEN, "-H"), ("z", HYDROGEN, "+H"),
)  # fmt: skip
_VARIANTS = (("bycz", 0.0, ""), ("by", -PHOSPHORIC_ACID, "-H3PO4"), *SATELLITES)


def breakage_of(activations: Iterable[str]) -> Array:
    """Return the flags COLLISION, ELECTRON or both for each value of the spectra's `activation` column.

    An unknown activation counts as COLLISION.
    """
    return pd.Series(activations, dtype="str").map(_BREAKAGE).fillna(COLLISION).to_numpy(np.int64, copy=True)


@register_jitable
def series_forms(series: Any, breakage: Any, next_residue: Any) -> Any:
    """Return whether a bond gives an ion of this series, given the `breakage` flags and the residue after the bond.

    No c or z ion forms before proline, because its ring holds the two halves together.
    """
    return (breakage >> (series >> 1) & 1 == 1) & ((series < 2) | (next_residue != _PROLINE))


@register_jitable
def fragment_mass(series: Any, prefix: Any, peptide_mass: Any) -> Any:
    """Return the neutral mass of an ion. `prefix` is the neutral mass of the b ion from the same bond."""
    return _SERIES_SHIFT[series] + prefix + (series & 1) * (peptide_mass - 2 * prefix)


@register_jitable
def ion_mz(neutral_mass: Any, charge: Any) -> Any:
    return neutral_mass / charge + PROTON


@register_jitable
def top_fragment_charge(precursor_charge: Any) -> Any:
    """Return the highest fragment charge to consider: one less than the precursor's, but from 1 to 3."""
    return 1 + (precursor_charge > 2) * 1 + (precursor_charge > 3) * 1


@register_jitable
def is_labile_phosphate(residue: Any, delta: Any) -> Any:
    """Return whether the mass shift `delta` on this residue is a phosphate that collisions can remove.

    Every phosphorylated residue except tyrosine can lose phosphoric acid.
    """
    return (np.abs(delta - PHOSPHATE) < SAME_SHIFT) & (residue != _TYROSINE)


@register_jitable
def fill_ladder(ladder: Array, residues: Array, deltas: Array, n_term: float, c_term: float) -> float:
    """Set `ladder[i]` to the neutral mass of the ion b(i + 1), and return the neutral mass of the whole peptide."""
    mass = np.float64(n_term)
    for i in range(len(residues)):
        mass += RESIDUE_MASS[residues[i]] + deltas[i]
        ladder[i] = mass
    return mass + c_term + WATER


class FragmentIons(NamedTuple):
    """The fragment ions of many peptides, as arrays with one entry for each ion, ordered by peptide.

    Within a peptide the plain ions (no loss, no satellite) come first, lowest charge first.
    """

    peptide: Array
    """The index of the ion's peptide."""
    series: Array
    """The ion's series, as an index into SERIES."""
    number: Array
    """The number of residues in the ion: 3 for y3."""
    bond: Array
    """The position, from 0, of the residue before the broken bond."""
    charge: Array
    variant: Array
    """0 for the plain ion, 1 for the loss of phosphoric acid, and more for a satellite."""
    mz: Array

    def labels(self) -> list[str]:
        """Return a label for each ion, such as y3, b5-H2O or z7++."""
        parts = zip(*(part.tolist() for part in (self.series, self.number, self.variant, self.charge)), strict=True)
        return [f"{SERIES[s]}{n}{_VARIANTS[v][2]}{'+' * z * (z > 1)}" for s, n, v, z in parts]


def fragment_ions(
    peptides: Peptides, top_charge: Array | int = 1, breakage: Array | int = COLLISION, satellites: bool = False
) -> FragmentIons:
    """Return every backbone ion of the peptides up to `top_charge`, and the loss of phosphoric acid from the b and y
    ions that contain a labile phosphate.

    `satellites` adds two isotope peaks, the losses of water and ammonia, a ions, c-1 and z+1. An ion that contains a
    residue of unknown mass has an m/z of NaN.
    """
    owner = np.repeat(np.arange(len(peptides)), peptides.lengths)
    at = np.flatnonzero(owner[:-1] == owner[1:])
    row, start = owner[at], peptides.offsets[:-1][owner[at]]

    def before_bond(values: Array) -> Array:
        running = np.concatenate([[0], np.cumsum(values)])
        return running[at + 1] - running[start]

    steps = RESIDUE_MASS[peptides.residues] + peptides.deltas
    prefix = np.where(before_bond(np.isnan(steps)), np.nan, before_bond(np.nan_to_num(steps)) + peptides.n_term[row])
    labile = is_labile_phosphate(peptides.residues, peptides.deltas)
    holds_labile = before_bond(labile) > 0, before_bond(labile) < peptides.sum_over_residues(labile)[row]
    top, broken_by = (np.broadcast_to(each, len(peptides))[row] for each in (top_charge, breakage))
    mass, bond = peptides.masses()[row], at - start
    numbers = bond + 1, peptides.lengths[row] - bond - 1

    parts = []
    for variant, (letters, shift, _) in enumerate(_VARIANTS if satellites else _VARIANTS[:2]):
        for charge in range(1, top.max(initial=1) + 1):
            for series in map(SERIES.index, letters):
                forms = series_forms(series, broken_by, peptides.residues[at + 1]) & (charge <= top)
                own = np.flatnonzero(forms & holds_labile[series & 1] if variant == 1 else forms)
                mz = ion_mz(fragment_mass(series, prefix[own], mass[own]) + shift, charge)
                same = [np.full(len(own), each, np.int8) for each in (series, charge, variant)]
                parts.append((row[own], same[0], numbers[series & 1][own], bond[own], *same[1:], mz))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return FragmentIons(*(column[order] for column in columns))
