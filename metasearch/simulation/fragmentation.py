"""Simulated tandem spectra. Intensities follow the sequence, and weak ions sink into the noise."""

import numpy as np

from metasearch.arrays import Array, offsets_from
from metasearch.chemistry.ions import COLLISION, ELECTRON, HYDROGEN, SERIES, fragment_mass, ion_mz, series_forms
from metasearch.chemistry.masses import AMMONIA, ISOTOPE_STEP, PROTON, RESIDUE_MASS, WATER
from metasearch.chemistry.peptides import Peptides

_CLEAVES_BEFORE, _CLEAVES_AFTER = np.zeros((2, 256))
_CLEAVES_BEFORE[list(b"PGSHVIL")] = 1.8, 0.5, 0.3, 0.4, -0.4, -0.4, -0.2
_CLEAVES_AFTER[list(b"PGSDEVIL")] = -2.0, -0.9, -0.4, 0.7, 0.3, 0.6, 0.6, 0.4
# Each ion's series, charge and mass shift, its log intensity against a plain y ion, and the share of the peptide's
# mass at which it is tallest.
_COLLISION_IONS = (
    ("y", 1, 0.0, 0.0, 0.55),
    ("b", 1, 0.0, -0.9, 0.3),
    ("y", 2, 0.0, -1.0, 0.85),
    ("y", 1, ISOTOPE_STEP, -1.6, 0.55),
    ("y", 1, -AMMONIA, -2.2, 0.55),
    ("b", 1, -WATER, -2.2, 0.3),
)
_ELECTRON_IONS = (
    ("z", 1, 0.0, 0.0, 0.55),
    ("c", 1, 0.0, -0.2, 0.6),
    ("z", 1, HYDROGEN, -0.5, 0.55),
    ("c", 1, -HYDROGEN, -1.3, 0.6),
    ("z", 2, 0.0, -1.3, 0.85),
    ("c", 2, 0.0, -1.3, 0.85),
)
_LOWEST_MZ, _HIGHEST_MZ = 110.0, 1800.0
_MASS_DEFECT = 1.0005


def fragment(
    peptides: Peptides,
    charge: Array,
    signal: Array,
    high_resolution: bool,
    rng: np.random.Generator,
    breakage: Array | int = COLLISION,
) -> tuple[Array, Array, Array]:
    """Simulate a tandem spectrum of each peptide, and return the peaks as flat m/z and intensity arrays with offsets.

    `signal` is each spectrum's log intensity above the noise.
    """
    row = np.repeat(np.arange(len(peptides)), peptides.lengths)
    running = np.cumsum(RESIDUE_MASS[peptides.residues] + peptides.deltas)
    prefix = running - np.concatenate([[0], running])[peptides.offsets[:-1]][row] + peptides.n_term[row]
    bonds = np.flatnonzero(row[:-1] == row[1:])
    row, prefix, mass = row[bonds], prefix[bonds], peptides.masses()[row[bonds]]
    following, breakage = peptides.residues[bonds + 1], np.broadcast_to(breakage, len(peptides))
    by_electron = signal[row] + rng.normal(0, 0.6, len(bonds))  # electron transfer hardly depends on the residues
    by_collision = by_electron + _CLEAVES_AFTER[peptides.residues[bonds]] + _CLEAVES_BEFORE[following]

    parts = [_noise(peptides.masses(), rng)]
    electrons = np.flatnonzero(breakage & ELECTRON)
    for letter, ion_charge, shift, level, favourite in _COLLISION_IONS + _ELECTRON_IONS * bool(len(electrons)):
        series, ease = SERIES.index(letter), by_collision if letter in "by" else by_electron
        neutral = fragment_mass(series, prefix, mass)
        strength = ease + level - 6 * (neutral / mass - favourite) ** 2 + rng.normal(0, 0.5, len(bonds))
        strength -= 2.0 * (charge[row] <= ion_charge) * (ion_charge > 1)
        mz = ion_mz(neutral + shift, ion_charge)
        mz += rng.normal(0, 1, len(mz)) * (mz * 6e-6 if high_resolution else 0.12)
        seen = (strength > 0) & (mz > _LOWEST_MZ) & (mz < _HIGHEST_MZ) & series_forms(series, breakage[row], following)
        seen &= (charge[row] > ion_charge) | (letter in "by")  # the electron takes one charge away
        parts.append((row[seen], mz[seen], strength[seen]))
    if len(electrons):
        parts.append(_unbroken(electrons, peptides.masses()[electrons], charge[electrons], signal[electrons]))
    rows, mz, strength = (np.concatenate(columns) for columns in zip(*parts, strict=True))
    order = np.argsort(rows * 2 * _HIGHEST_MZ + mz)
    offsets = offsets_from(np.bincount(rows, minlength=len(peptides)))
    return mz[order].round(4), np.exp(strength[order] + 5).round(), offsets


def _unbroken(rows: Array, mass: Array, charge: Array, signal: Array) -> tuple[Array, Array, Array]:
    """Return the peaks of the unfragmented precursor, which in electron transfer are far taller than the fragments.

    It appears with up to two charges neutralised, and with and without the loss of ammonia.
    """
    own, taken, lost = (each.ravel() for each in np.indices((len(rows), 3, 2)))
    mz = (mass[own] + charge[own] * PROTON - lost * AMMONIA) / np.maximum(charge[own] - taken, 1e-9)
    seen = mz < _HIGHEST_MZ
    return rows[own][seen], mz[seen], (np.maximum(signal[own], 0) + 4 - 2 * lost)[seen]


def _noise(mass: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Return noise peaks, with the mass defects of real fragments, as real noise is mostly bits of other peptides."""
    row = np.repeat(np.arange(len(mass)), rng.integers(25, 110, len(mass)))
    nominal = np.rint(_LOWEST_MZ + rng.beta(1.4, 2.2, len(row)) * (np.minimum(mass, _HIGHEST_MZ)[row] - _LOWEST_MZ))
    return row, nominal * _MASS_DEFECT + rng.normal(0, 0.04, len(row)), rng.exponential(0.55, len(row))
