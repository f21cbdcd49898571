"""Where a peptide elutes from a reversed-phase column, by a small network fitted to public tables.

Each residue switches on a few rows of a table: for its neighbours, its distance from both ends and its modification.
Their sum is rectified and added up over the peptide, and two dense layers follow. `training.retention` fits it.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metasearch.plugin import AMINO_ACIDS, Array, Peptides, kernel

FILE = Path(__file__).with_name("retention_prior.npz")
KNOWN_SHIFTS = (
    ("M", 15.9949), ("P", 15.9949), ("K", 15.9949), ("K", 42.0106), ("K", 114.0429), ("K", 68.0262), ("K", 14.0157),
    ("K", 28.0313), ("K", 42.0470), ("K", 27.9949), ("K", 56.0262), ("K", 70.0419), ("K", 100.0160), ("K", 86.0004),
    ("K", 226.0776), ("R", 14.0157), ("R", 28.0313), ("R", 0.9840), ("Y", 79.9663), ("Y", 44.9851), ("C", 57.0215),
)  # fmt: skip
"""The modifications that the tables hold. Any other is left to the model of the run."""
_SAME_SHIFT = 0.005
_RESIDUE_TERM = 0.07

_REACH, _NEAR_END = 4, 12
_UNKNOWN, _BEYOND = len(AMINO_ACIDS), len(AMINO_ACIDS) + 1
_LETTERS = _BEYOND + 1
LETTER = np.full(256, _UNKNOWN, np.uint8)
LETTER[list(AMINO_ACIDS.encode())] = np.arange(len(AMINO_ACIDS))
_FROM_START = (2 * _REACH + 1) * _LETTERS
_FROM_END = _FROM_START + _NEAR_END
_SHIFTS = _FROM_END + _NEAR_END
TABLE_ROWS, ROWS_PER_RESIDUE = _SHIFTS + 1 + len(KNOWN_SHIFTS), 2 * _REACH + 4


def known_shifts(peptides: Peptides) -> Array:
    """Beside `residues`: the place of each one's modification in KNOWN_SHIFTS, from 1; otherwise 0."""
    modified = np.flatnonzero(peptides.deltas)
    residues, deltas = peptides.residues[modified], peptides.deltas[modified]
    numbers = np.zeros(len(peptides.residues), np.uint8)
    for number, (residue, mass) in enumerate(KNOWN_SHIFTS, 1):
        numbers[modified[(residues == ord(residue)) & (np.abs(deltas - mass) < _SAME_SHIFT)]] = number
    return numbers


@kernel
def sum_rows(summed: Array, rows: Array, table: Array, letters: Array, shift: int, at: int) -> None:
    """For the residue `at` of one peptide, set the `rows` that it switches on and their sum."""
    length = len(letters)
    for step in range(2 * _REACH + 1):
        other = at + step - _REACH
        rows[step] = step * _LETTERS + (letters[other] if 0 <= other < length else _BEYOND)
    rows[-3] = _FROM_START + min(at, _NEAR_END - 1)
    rows[-2] = _FROM_END + min(length - 1 - at, _NEAR_END - 1)
    rows[-1] = _SHIFTS + shift
    summed[:] = 0
    for step in range(0, ROWS_PER_RESIDUE, 4):  # four rows at once are twice as quick as one or all
        a, b, c, d = rows[step], rows[step + 1], rows[step + 2], rows[step + 3]
        for unit in range(len(summed)):
            summed[unit] = summed[unit] + table[a, unit] + table[b, unit] + table[c, unit] + table[d, unit]


@kernel
def pool(table: Array, letters: Array, shifts: Array, offsets: Array) -> Array:
    """The first layer: for each peptide, its residues' rectified sums added up."""
    pooled = np.zeros((len(offsets) - 1, table.shape[1]), np.float32)
    summed, rows = np.empty(table.shape[1], np.float32), np.empty(ROWS_PER_RESIDUE, np.uint32)
    for peptide in range(len(pooled)):
        own = letters[offsets[peptide] : offsets[peptide + 1]]
        for at in range(len(own)):
            sum_rows(summed, rows, table, own, shifts[offsets[peptide] + at], at)
            for unit in range(len(summed)):
                pooled[peptide, unit] += max(summed[unit], np.float32(0))
    return pooled


class RetentionNetwork(NamedTuple):
    table: Array
    first: Array
    first_bias: Array
    second: Array
    second_bias: Array
    readout: Array
    readout_bias: Array

    def layers(self, peptides: Peptides) -> tuple[Array, Array, Array, Array]:
        """The values of each layer, a row for each peptide."""
        pooled = pool(self.table, LETTER[peptides.residues], known_shifts(peptides), peptides.offsets)
        first = np.maximum(pooled @ self.first + self.first_bias, 0)
        second = np.maximum(first @ self.second + self.second_bias, 0)
        return pooled, first, second, second @ self.readout + self.readout_bias


@dataclass(frozen=True)
class RetentionPrior:
    network: RetentionNetwork
    """Its first output is the retention index, with mean 0 and standard deviation 1 over the tables."""
    trend: Array
    """Each term's mean in the tables, as a polynomial of the index."""

    def __call__(self, peptides: Peptides) -> tuple[Array, Array]:
        """The index, and terms by which a run may correct it.

        The terms lose their trend with the index, or a fit to a short slice could cancel the index with them.
        """
        index, terms = index_and_terms(self.network, peptides)
        return index, terms - trend_basis(index) @ self.trend


def index_and_terms(network: RetentionNetwork, peptides: Peptides) -> tuple[Array, Array]:
    """The terms are the network's other outputs, in which columns and solvents differ, and each residue's count."""
    outputs = network.layers(peptides)[-1]
    owner = np.repeat(np.arange(len(peptides)), peptides.lengths)
    counts = np.bincount(owner * _LETTERS + LETTER[peptides.residues], minlength=len(peptides) * _LETTERS)
    counts = counts.reshape(-1, _LETTERS)[:, :_UNKNOWN].astype(np.float32)
    return outputs[:, 0], np.hstack([outputs[:, 1:], _RESIDUE_TERM * counts])


def trend_basis(index: Array) -> Array:
    return np.vander(np.tanh(index / 2), 6).astype(np.float32)


@cache
def shipped_prior() -> RetentionPrior:
    with np.load(FILE) as stored:
        return RetentionPrior(RetentionNetwork(*(stored[name] for name in RetentionNetwork._fields)), stored["trend"])
