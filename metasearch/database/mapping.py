"""Finding where peptides occur in proteins, with I and L as one."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metasearch.chemistry.enzyme import Enzyme
from metasearch.chemistry.masses import I_AS_L
from metasearch.chemistry.peptides import Peptides
from metasearch.model.arrays import Array, kernel
from metasearch.model.proteins import Proteins

_WORD = 5
_LETTERS = b"ACDEFGHKLMNPQRSTVWY"
_BASE = len(_LETTERS) + 1
_DIGIT = np.zeros(256, np.int64)
_DIGIT[list(_LETTERS)] = np.arange(1, _BASE)


class TextIndex(NamedTuple):
    """`positions[starts[w]:starts[w + 1]]` are the places in `text` where the five-residue word w begins."""

    text: Array
    starts: Array
    positions: Array


@dataclass(frozen=True)
class Occurrences:
    """One row for each place that a peptide occurs, by peptide and then by protein."""

    peptide: Array
    protein: Array
    position: Array
    """In the protein, from 0."""

    def take(self, rows: Array) -> "Occurrences":
        return Occurrences(self.peptide[rows], self.protein[rows], self.position[rows])


def index_text(proteins: Proteins) -> TextIndex:
    text = I_AS_L[proteins.residues]
    return TextIndex(text, *_sort_words(text))


def locate(peptides: Peptides, proteins: Proteins) -> Occurrences:
    peptide, start = _find_all(*index_text(proteins), I_AS_L[peptides.residues], np.array(peptides.offsets))
    order = np.lexsort((start, peptide))
    peptide, start = peptide[order], start[order]
    protein = np.searchsorted(proteins.offsets, start, side="right") - 1
    within_one_protein = start + peptides.lengths[peptide] <= proteins.offsets[protein + 1]
    return Occurrences(peptide, protein, start - proteins.offsets[protein]).take(within_one_protein)


def enzymatic_termini(found: Occurrences, lengths: Array, proteins: Proteins, enzyme: Enzyme) -> Array:
    """How many ends of each occurrence the enzyme explains. The initial methionine is optional."""
    boundary = enzyme.boundaries(proteins.residues, proteins.offsets)
    start = proteins.offsets[found.protein] + found.position
    after_methionine = (found.position == 1) & (proteins.residues[start - 1] == ord("M"))
    return (boundary[start] | after_methionine).astype(np.int8) + boundary[start + lengths[found.peptide]]


@kernel
def _sort_words(text: Array) -> tuple[Array, Array]:
    starts = np.zeros(_BASE**_WORD + 1, np.uint32)
    words = np.empty(len(text), np.uint32)
    word = 0
    for at in range(len(text) - 1, -1, -1):
        word = word // _BASE + _DIGIT[text[at]] * _BASE ** (_WORD - 1)
        words[at] = word
    for word_at in words:
        starts[word_at] += 1
    for word in range(1, len(starts)):
        starts[word] += starts[word - 1]
    positions = np.empty(len(text), np.uint32)
    for at in range(len(text) - 1, -1, -1):
        starts[words[at]] -= 1
        positions[starts[words[at]]] = at
    return starts, positions


@kernel
def bucket(starts: Array, peptide: Array) -> tuple[int, int]:
    """The stretch of `positions` in which the peptide may begin."""
    word, span = 0, 1
    for i in range(_WORD):
        word = word * _BASE + (_DIGIT[peptide[i]] if i < len(peptide) else 0)
        span *= 1 if i < len(peptide) else _BASE
    return np.int64(starts[word]), np.int64(starts[word + span])


@kernel
def begins_at(text: Array, start: int, peptide: Array) -> bool:
    if start + len(peptide) > len(text):
        return False
    at = len(peptide) - 1
    while at >= 0 and text[start + at] == peptide[at]:
        at -= 1
    return at < 0


@kernel
def _find_all(text: Array, starts: Array, positions: Array, residues: Array, offsets: Array) -> tuple[Array, Array]:
    rows, places = [], []
    for row in range(len(offsets) - 1):
        peptide = residues[offsets[row] : offsets[row + 1]]
        low, high = bucket(starts, peptide)
        for entry in range(low, high):
            if begins_at(text, np.int64(positions[entry]), peptide):
                rows.append(row)
                places.append(np.int64(positions[entry]))
    return np.array(rows, np.int64), np.array(places, np.int64)
