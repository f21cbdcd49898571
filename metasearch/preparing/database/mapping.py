"""Finding where peptides occur in proteins. I and L count as the same residue."""

from dataclasses import dataclass

import numpy as np

from metasearch.arrays import Array, kernel
from metasearch.chemistry.enzyme import Enzyme
from metasearch.chemistry.masses import I_AS_L
from metasearch.chemistry.peptides import Peptides
from metasearch.model.places import begins_protein
from metasearch.model.proteins import Proteins

_LONGEST_ANCHOR = 7
_BITS = 5


@dataclass(frozen=True)
class Occurrences:
    """The places where peptides occur in proteins, one entry for each, sorted by peptide and then by protein."""

    peptide: Array
    protein: Array
    position: Array
    """The index of the peptide's first residue in the protein, counted from 0."""

    def take(self, rows: Array) -> "Occurrences":
        return Occurrences(self.peptide[rows], self.protein[rows], self.position[rows])


def locate(peptides: Peptides, proteins: Proteins) -> Occurrences:
    """Return every occurrence of the peptides in the proteins, whether or not an enzyme would cut there."""
    peptide, start = find_all(proteins.residues, peptides.residues, peptides.offsets)
    order = np.lexsort((start, peptide))
    peptide, start = peptide[order], start[order]
    protein = np.searchsorted(proteins.offsets, start, side="right") - 1
    within_one_protein = start + peptides.lengths[peptide] <= proteins.offsets[protein + 1]
    return Occurrences(peptide, protein, start - proteins.offsets[protein]).take(within_one_protein)


def at_protein_ends(found: Occurrences, lengths: Array, proteins: Proteins) -> tuple[Array, Array]:
    """Return whether each occurrence is at its protein's N-terminus, and whether it is at the C-terminus.

    A start just after the initial methionine counts as the N-terminus. `lengths` has one entry for each peptide.
    """
    start = proteins.offsets[found.protein] + found.position
    ends_protein = start + lengths[found.peptide] == proteins.offsets[found.protein + 1]
    return begins_protein(found.position, proteins.residues[start - 1]), ends_protein


def enzymatic_termini(found: Occurrences, lengths: Array, proteins: Proteins, enzyme: Enzyme) -> Array:
    """Return how many ends of each occurrence are enzymatic: a cleavage site, or a terminus of the protein."""
    residues, start = proteins.residues, proteins.offsets[found.protein] + found.position
    end = start + lengths[found.peptide]
    cut_before, cut_after = (
        enzyme.cuts_between(residues[at - 1], residues.take(at, mode="clip")) for at in (start, end)
    )
    starts_protein, ends_protein = at_protein_ends(found, lengths, proteins)
    return (cut_before | starts_protein).astype(np.int8) + (cut_after | ends_protein)


def find_all(text: Array, residues: Array, offsets: Array) -> tuple[Array, Array]:
    """Return two arrays with an entry for each occurrence of a peptide in `text`: the peptide, and where it starts."""
    anchors = np.unique(np.minimum(np.diff(offsets), _LONGEST_ANCHOR))
    table_bits = max(len(offsets).bit_length() + 1, 16)
    return _scan(I_AS_L[text], I_AS_L[residues], np.array(offsets), anchors, table_bits)


@kernel
def _slot(word: np.int64, bits: int) -> np.int64:
    return np.int64((np.uint64(word) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(64 - bits))


@kernel
def _scan(text: Array, residues: Array, offsets: Array, anchors: Array, bits: int) -> tuple[Array, Array]:
    """Put the peptides in a hash table, keyed by their first residues, and then scan the text once.

    A small bit filter saves most look-ups in the table.
    """
    first, following = np.full(1 << bits, -1, np.int32), np.empty(len(offsets) - 1, np.int32)
    filter_bytes = np.zeros(1 << bits, np.uint8)
    for row in range(len(offsets) - 1):
        word = np.int64(0)
        for i in range(min(offsets[row + 1] - offsets[row], _LONGEST_ANCHOR)):
            word |= np.int64(residues[offsets[row] + i] & 31) << (_BITS * i)
        slot = _slot(word, bits + 3)
        filter_bytes[slot >> 3] |= 1 << (slot & 7)
        following[row], first[slot >> 3] = first[slot >> 3], row
    rows, places = [], []
    word = np.int64(0)
    for at in range(len(text) - 1, -1, -1):
        word = (word << _BITS | np.int64(text[at] & 31)) & ((1 << _BITS * _LONGEST_ANCHOR) - 1)
        for anchor in anchors:
            slot = _slot(word & ((1 << _BITS * anchor) - 1), bits + 3)
            row = first[slot >> 3] if filter_bytes[slot >> 3] >> (slot & 7) & 1 else -1
            while row >= 0:
                start, left = offsets[row], offsets[row + 1] - offsets[row]
                if min(left, _LONGEST_ANCHOR) == anchor and at + left <= len(text):
                    while left and text[at + left - 1] == residues[start + left - 1]:
                        left -= 1
                    if not left:
                        rows.append(np.int64(row))
                        places.append(at)
                row = following[row]
    return np.array(rows, np.int64), np.array(places, np.int64)
