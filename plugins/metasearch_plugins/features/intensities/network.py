"""A small neural network that says, from the sequence alone, how a peptide's intensity is shared among its ions.

Each bond is described by a few categories. Each category has a row of `inputs`; their sum, with negative values cut
off, is the one hidden layer.
"""

from typing import NamedTuple

import numpy as np

from metasearch.plugin import AMINO_ACIDS, Array, kernel, residue_mask
from metasearch_plugins.features.intensities.kinds import PREDICTED
from metasearch_plugins.features.peaks import Batch
from metasearch_plugins.matching import SMALLEST_LABEL

HIDDEN, OUTPUTS = 64, 16
"""Outputs beyond PREDICTED are unused: sixteen fill the processor's vector registers."""
SLOTS, VALUES = 22, 48
"""So many categories describe a bond, each with at most so many values."""

_OXIDISED, _PHOSPHORYLATED, _LABELLED, _OTHER, _BEYOND_THE_END = range(20, 25)
_SYMBOL = np.full(256, _OTHER)
_SYMBOL[list(AMINO_ACIDS.encode())] = range(20)
_SYMBOL[list(b"JUO")] = _SYMBOL[list(b"LCK")]
# By letter: from which mass shift it counts as another residue, and as which.
_CHANGED_FROM = np.select([residue_mask("M"), residue_mask("STY"), residue_mask("K")], [15, 70, SMALLEST_LABEL], np.inf)
_CHANGED_TO = np.select([residue_mask("M"), residue_mask("STY")], [_OXIDISED, _PHOSPHORYLATED], _LABELLED)
# Residues are counted in bytes of one number: R, then K and H, then D and E, then P, then S and T, then N and Q.
_COUNTED = 256 ** np.arange(6) @ np.array([residue_mask(group) for group in ("R", "KH", "DE", "P", "ST", "NQ")])
_IS_BASIC = residue_mask("KRH")
_BACKBONE = PREDICTED.index("a")


class Network(NamedTuple):
    inputs: Array
    """By slot times VALUES plus value, and hidden unit."""
    outputs: Array
    """By hidden unit and output."""


def describe_bonds(batch: Batch, in_trap: Array) -> Array:
    """For the bond after each residue, a row of `inputs` for each slot. `in_trap` says how each peptide was broken."""
    residues = batch.residues
    symbols = np.where(batch.deltas > _CHANGED_FROM[residues], _CHANGED_TO[residues], _SYMBOL[residues])
    n_terminus = (np.abs(batch.n_term) > 10).astype(np.int64) + (batch.n_term > SMALLEST_LABEL)
    slots = np.zeros((len(residues), SLOTS), np.int16)
    _describe(residues, symbols, batch.offsets, np.minimum(batch.charge, 4) - 1, n_terminus, in_trap * 1, slots)
    slots += np.arange(SLOTS, dtype=np.int16) * VALUES
    return slots


def log_shares(network: Network, slots: Array, offsets: Array) -> Array:
    """By bond and output, the log of the expected height, where the mean bond's b and y ions add up to 1."""
    logits = np.zeros((len(slots), OUTPUTS), np.float32)
    _forward(*network, slots, np.empty(HIDDEN, np.float32), logits)
    by_bond = np.einsum("bo->b", np.exp(logits[:, :_BACKBONE]))
    lengths = np.diff(offsets)
    by_bond[offsets[1:] - 1] = 0
    mean = np.bincount(np.repeat(np.arange(len(lengths)), lengths), by_bond, len(lengths)) / np.maximum(lengths - 1, 1)
    logits -= np.repeat(np.log(mean + 1e-30).astype(np.float32), lengths)[:, None]
    return logits


@kernel
def _describe(
    residues: Array, symbols: Array, offsets: Array, charge: Array, n_terminus: Array, in_trap: Array, slots: Array
) -> None:
    for row in range(len(charge)):
        start, end = offsets[row], offsets[row + 1]
        total, next_base, last_base, left, z = 0, end + 8, start - 8, 0, charge[row]
        for at in range(end - 1, start - 1, -1):
            total += _COUNTED[residues[at]]
            slots[at, 6] = min(next_base - at, 7)
            next_base = at if _IS_BASIC[residues[at]] else next_base
        spare_protons = min(max(z + 1 - (total & 255), 0), 2) * 3 + min(max(z + 2 - (total + (total >> 8) & 255), 0), 2)
        for at in range(start, end - 1):
            left += _COUNTED[residues[at]]
            right, last_base = total - left, at if _IS_BASIC[residues[at]] else last_base
            for slot in range(6):
                near = at + slot - 2
                slots[at, slot] = symbols[near] if start <= near < end else _BEYOND_THE_END
            slots[at, 7] = min(at - last_base, 7)
            slots[at, 8], slots[at, 9] = symbols[start], symbols[end - 1]
            slots[at, 10] = min(at - start, 15) + 16 * in_trap[row]
            slots[at, 11] = min(end - at - 2, 23) + 24 * in_trap[row]
            slots[at, 12] = z * 10 + 10 * (at - start) // (end - start - 1)
            slots[at, 13] = z * 12 + min((end - start) // 3, 11)
            slots[at, 14] = z * 9 + spare_protons
            slots[at, 15] = z * 9 + min(left & 255, 2) * 3 + min(left >> 8 & 255, 2)
            slots[at, 16] = z * 9 + min(right & 255, 2) * 3 + min(right >> 8 & 255, 2)
            slots[at, 17] = min(left >> 16 & 255, 3) * 3 + min(left >> 24 & 255, 2)
            slots[at, 18] = min(right >> 16 & 255, 3) * 3 + min(right >> 24 & 255, 2)
            slots[at, 19] = min(left >> 32 & 255, 2) * 3 + min(left >> 40 & 255, 2)
            slots[at, 20] = min(right >> 32 & 255, 2) * 3 + min(right >> 40 & 255, 2)
            slots[at, 21] = n_terminus[row] * 2 + in_trap[row]


@kernel
def _forward(inputs: Array, outputs: Array, slots: Array, hidden: Array, logits: Array) -> None:
    for bond in range(len(slots)):
        for unit in range(len(hidden)):
            hidden[unit] = 0
        for slot in range(SLOTS):
            row = np.uint16(slots[bond, slot])
            for unit in range(len(hidden)):
                hidden[unit] += inputs[row, unit]
        for unit in range(len(hidden)):
            strength = max(hidden[unit], np.float32(0))
            for output in range(logits.shape[1]):
                logits[bond, output] += strength * outputs[unit, output]
