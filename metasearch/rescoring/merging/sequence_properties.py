"""Properties of peptide sequences that depend on their proteins: I or L, their decoy twins, and enzymatic cleavage."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from metasearch.arrays import Array, ragged_ranges, ragged_take
from metasearch.chemistry.enzyme import Enzyme
from metasearch.chemistry.peptides import Peptides
from metasearch.model.database import TARGET
from metasearch.rescoring.merging.peptide_hashes import composition_hashes
from metasearch.rescoring.merging.protein_origins import ProteinOrigins


def first_places(origins: ProteinOrigins) -> tuple[Array, Array]:
    """Return the protein and the position of each sequence's first occurrence. Both are -1 if it has none."""
    sequences, first = np.unique(origins.found.peptide, return_index=True)
    protein, position = np.full((2, len(origins.kind)), -1)
    protein[sequences], position[sequences] = origins.found.protein[first], origins.found.position[first]
    return protein, position


def _read_from(proteins_of_rows: Array, positions: Array, peptides: Peptides, origins: ProteinOrigins) -> Array:
    """Return the peptides' residues as read from the given proteins and positions. Where the protein is -1, they
    stay."""
    proteins = origins.database.proteins
    rows = np.flatnonzero(proteins_of_rows >= 0)
    source, _ = ragged_ranges(proteins.offsets[proteins_of_rows[rows]] + positions[rows], peptides.lengths[rows])
    residues = peptides.residues.copy()
    residues[ragged_take(peptides.offsets, rows)[0]] = proteins.residues[source]
    return residues


def spelt_as_in_database(peptides: Peptides, sequence: Array, origins: ProteinOrigins) -> Peptides:
    """Return the peptides with I and L spelt as in the first protein that contains each of them."""
    protein, position = first_places(origins)
    return replace(peptides, residues=_read_from(protein[sequence], position[sequence], peptides, origins))


def twin_hashes(sequences: Peptides, origins: ProteinOrigins, enzyme: Enzyme) -> Array:
    """Return a hash for each sequence, which is the same for a target peptide and the decoy made from it (its twin)."""
    residues = sequences.residues
    if origins.database.aligned:
        # Part of a shuffled peptide is not an anagram of its twin, but it lies at the same position. So hash the
        # target's residues at that position.
        protein, position = first_places(origins)
        target = np.where(protein >= 0, origins.database.twin[protein], -1)
        residues = _read_from(target, position, sequences, origins)
    return composition_hashes(residues, sequences.offsets, enzyme)


def twin_families(origins: ProteinOrigins) -> csr_array:
    """Return a boolean matrix with a row for each sequence and a column for each protein of `Database.targets`.

    It is true where the sequence is in that target protein or in the decoy made from it.
    """
    database = origins.database
    targets = np.flatnonzero((database.kind == TARGET) & (database.proteins.lengths > 0))
    column = np.full(len(database.kind) + 1, -1)
    column[targets] = np.arange(len(targets))
    found = origins.found
    pairs = found.peptide, column[database.twin[found.protein]]
    return csr_array((np.ones(len(found.peptide), np.bool_), pairs), shape=(len(origins.kind), len(targets)))


def missed_cleavages(peptides: Peptides, enzyme: Enzyme) -> Array:
    inner = enzyme.boundaries(peptides.residues, peptides.offsets)[:-1]
    return (peptides.sum_over_residues(inner) - 1).astype(np.int8)


def termini_from_flanks(sequences: Peptides, flanks: pd.DataFrame, enzyme: Enzyme) -> Array:
    """Return each sequence's number of enzymatic termini (0 to 2), from the flanking residues that result files give.

    `flanks` has the columns sequence, flank_before and flank_after. An end whose flank is unknown counts as enzymatic.
    """
    sequence = flanks["sequence"].to_numpy()
    before, after = (
        np.frombuffer(flanks[side].fillna("").to_numpy("U1").tobytes(), np.uint32).clip(0, 255)
        for side in ("flank_before", "flank_after")
    )
    first, last = (
        sequences.residues[sequences.offsets[sequence]],
        sequences.residues[sequences.offsets[sequence + 1] - 1],
    )
    clean_start = ~_is_residue(before) | enzyme.cuts_between(before, first)
    clean_end = ~_is_residue(after) | enzyme.cuts_between(last, after)
    termini = np.full(len(sequences), -1, np.int8)
    np.maximum.at(termini, sequence, clean_start.astype(np.int8) + clean_end)
    return np.where(termini < 0, 2, termini).astype(np.int8)


def _is_residue(codes: Array) -> Array:
    return (codes >= ord("A")) & (codes <= ord("Z")) & (codes != ord("X"))
