"""What a sequence's surroundings in its protein say about it."""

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
    """By sequence, the protein and position of its first occurrence; -1 for one that has none."""
    sequences, first = np.unique(origins.found.peptide, return_index=True)
    protein, position = np.full((2, len(origins.kind)), -1)
    protein[sequences], position[sequences] = origins.found.protein[first], origins.found.position[first]
    return protein, position


def _read_from(proteins_of_rows: Array, positions: Array, peptides: Peptides, origins: ProteinOrigins) -> Array:
    """The peptides' residues, replaced by the database's wherever a protein is given."""
    proteins = origins.database.proteins
    rows = np.flatnonzero(proteins_of_rows >= 0)
    source, _ = ragged_ranges(proteins.offsets[proteins_of_rows[rows]] + positions[rows], peptides.lengths[rows])
    residues = peptides.residues.copy()
    residues[ragged_take(peptides.offsets, rows)[0]] = proteins.residues[source]
    return residues


def spelt_as_in_database(peptides: Peptides, sequence: Array, origins: ProteinOrigins) -> Peptides:
    """With I and L as the first protein has them."""
    protein, position = first_places(origins)
    return replace(peptides, residues=_read_from(protein[sequence], position[sequence], peptides, origins))


def twin_hashes(sequences: Peptides, origins: ProteinOrigins, enzyme: Enzyme) -> Array:
    """By sequence, a number that it shares with its twin."""
    residues = sequences.residues
    if origins.database.aligned:
        # A piece of a shuffled peptide is no anagram of its twin, but it lies in the same place.
        protein, position = first_places(origins)
        target = np.where(protein >= 0, origins.database.twin[protein], -1)
        residues = _read_from(target, position, sequences, origins)
    return composition_hashes(residues, sequences.offsets, enzyme)


def twin_families(origins: ProteinOrigins) -> csr_array:
    """Sequences by `Database.targets`, with each decoy counted under its twin."""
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
    """`flanks` has sequence, flank_before and flank_after. An end that nobody describes counts as enzymatic."""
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
