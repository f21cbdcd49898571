"""Hashes that show when two peptides are the same, or are twins: a target and the decoy that was made from it."""

import numpy as np

from metasearch.arrays import Array, kernel
from metasearch.chemistry.enzyme import Enzyme
from metasearch.chemistry.masses import I_AS_L, residue_mask
from metasearch.chemistry.peptides import Peptides
from metasearch.model.competition import scramble


def peptide_hashes(peptides: Peptides) -> tuple[Array, Array]:
    """Return a hash of each peptide's sequence, and a hash of each peptidoform.

    Neither distinguishes what a spectrum cannot: I from L, or a shift on a terminus from one on the terminal residue.
    """
    deltas = peptides.deltas.astype(np.float64)
    deltas[peptides.offsets[:-1]] += peptides.n_term
    deltas[peptides.offsets[1:] - 1] += peptides.c_term
    return _hashes(I_AS_L[peptides.residues], deltas, np.array(peptides.offsets))


@kernel
def _hashes(residues: Array, deltas: Array, offsets: Array) -> tuple[Array, Array]:
    sequences, forms = np.empty(len(offsets) - 1, np.uint64), np.empty(len(offsets) - 1, np.uint64)
    multiplier, shift = np.uint64(0x9E3779B97F4A7C15), np.uint64(31)
    for row in range(len(offsets) - 1):
        sequence = form = multiplier
        for at in range(offsets[row], offsets[row + 1]):
            sequence = (sequence ^ np.uint64(residues[at])) * multiplier
            sequence ^= sequence >> shift
            # Shifts are put into bins of 0.02 Da, which are offset so that no common shift lies on an edge.
            form = (form ^ np.uint64(np.int64(np.floor(deltas[at] * 50 + 0.65)) + 2**40)) * multiplier + sequence
            form ^= form >> shift
        sequences[row], forms[row] = sequence, form
    return sequences, forms


def composition_hashes(residues: Array, offsets: Array, enzyme: Enzyme) -> Array:
    """Return a hash of each peptide's composition, which is equal for a peptide and its shuffled decoy.

    The residues at which the enzyme cuts are ignored. That also pairs the peptides of a wholly reversed protein with
    their targets.
    """
    weights = scramble(I_AS_L, seed=0)
    weights[residue_mask(enzyme.after + enzyme.before)] = 0
    return np.add.reduceat(weights[residues], offsets[:-1]) if len(residues) else np.zeros(0, np.uint64)
