"""Entrapment: adding peptides that cannot be in the sample, yet look like targets to every feature."""

from dataclasses import replace

import numpy as np

from metasearch.arrays import Array, offsets_from, ragged_ranges
from metasearch.chemistry.enzyme import Enzyme
from metasearch.model.database import Database
from metasearch.model.proteins import Proteins
from metasearch.preparing.database.shuffling import shuffled_residues

SUFFIX = "_entrapment"
# This is added to the seed, to get random numbers of its own. The two decoy sets add 1 and 2.
_STREAM = 3
_LONGEST_PEPTIDE = 63


def with_entrapment(targets: Proteins, enzyme: Enzyme, seed: int) -> Proteins:
    """Return the targets, each extended by a copy of itself with shuffled peptides, and then by its own last peptides.

    Repeating the last peptides leaves the C-terminal peptides of the protein as they were. Wherever the enzyme would
    not cut between two of these parts, a residue at which it does cut is put between them.
    """
    size, starts, lengths = len(targets.residues), targets.offsets[:-1], targets.lengths
    copy = shuffled_residues(targets, enzyme, seed * 4 + _STREAM)
    site = np.frombuffer((enzyme.after + enzyme.before)[:1].encode(), np.uint8)
    repeated, joint = _repeated_lengths(targets, enzyme), np.full(len(targets), 2 * size)
    tails, filled = starts + lengths - repeated, np.flatnonzero(lengths)
    last = targets.offsets[1:][filled] - 1
    joints = np.zeros((2, len(targets)), np.int64)
    joints[0, filled] = ~enzyme.cuts_between(targets.residues[last], copy[starts[filled]])
    joints[1, filled] = ~enzyme.cuts_between(copy[last], targets.residues[tails[filled]])
    parts = [(starts, lengths), (joint, joints[0]), (starts + size, lengths), (joint, joints[1]), (tails, repeated)]
    return _assembled(targets, np.concatenate([targets.residues, copy, site]), parts)


def with_entrapment_apart(database: Database, targets: Proteins, enzyme: Enzyme) -> Database:
    """Split a database made from `with_entrapment(targets)`, so that each shuffled copy is a protein of its own.

    The decoys are split in the same way. The result has the same peptides, except those that span a junction between
    two parts, so one search serves for both databases.
    """
    whole, count = database.proteins, len(targets)
    lengths, repeated = targets.lengths[database.twin], _repeated_lengths(targets, enzyme)[database.twin]
    starts, tails = whole.offsets[:-1], whole.offsets[1:] - repeated
    originals = _assembled(whole, whole.residues, [(starts, lengths - repeated), (tails, repeated)])
    copies = _assembled(whole, whole.residues, [(starts + lengths, tails - starts - lengths)])
    both = Proteins.concatenate([originals, replace(copies, accessions=copies.accessions + SUFFIX)])
    kind, twin = np.tile(database.kind, 2), np.concatenate([database.twin, database.twin + count])
    order = np.argsort(kind, kind="stable")
    return replace(database, proteins=both.take(order), kind=kind[order], twin=twin[order])


def _repeated_lengths(targets: Proteins, enzyme: Enzyme) -> Array:
    """Return how many residues of each protein's end to repeat: back to a cleavage site that lies so far from the end
    that no C-terminal peptide starts before it."""
    cuts, ends = np.flatnonzero(enzyme.boundaries(targets.residues, targets.offsets)), targets.offsets[1:]
    return ends - cuts[np.searchsorted(cuts, np.maximum(ends - _LONGEST_PEPTIDE, targets.offsets[:-1]), "right") - 1]


def _assembled(named: Proteins, residues: Array, parts: list[tuple[Array, Array]]) -> Proteins:
    """Return the proteins of `named` with new sequences, each joined from one stretch of `residues` for each part.

    A part is an array of starts and an array of lengths, with one entry for each protein.
    """
    starts, lengths = (np.column_stack(columns) for columns in zip(*parts, strict=True))
    flat, _ = ragged_ranges(starts.ravel(), lengths.ravel())
    return replace(named, residues=residues[flat], offsets=offsets_from(lengths.sum(axis=1)))
