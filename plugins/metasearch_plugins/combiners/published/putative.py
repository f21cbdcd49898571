"""Choosing the proteins that PepArML takes as present."""

import numpy as np
import pandas as pd

from metasearch.plugin import Array, Candidates


def _distinct_pairs(candidates: Candidates, rows: Array) -> pd.DataFrame:
    """Each protein and distinct peptide among the masked rows."""
    assert candidates.families is not None
    rows = np.flatnonzero(rows)
    row, protein = candidates.families[rows].nonzero()
    peptide = candidates.table["peptide"].array.take(rows[row])
    return pd.DataFrame({"protein": protein.astype(np.int64), "peptide": peptide}).drop_duplicates()


def peptide_counts(candidates: Candidates, rows: Array) -> Array:
    """By protein, its distinct peptides among the masked rows."""
    assert candidates.proteins is not None
    return np.bincount(_distinct_pairs(candidates, rows)["protein"], minlength=len(candidates.proteins))


def with_separate_peptides(candidates: Candidates, rows: Array, least: int) -> Array:
    """A mask of the proteins in which at least `least` peptides of the masked rows do not overlap."""
    proteins = candidates.proteins
    assert proteins is not None
    pairs = _distinct_pairs(candidates, rows)
    pairs = pairs[pairs.groupby("protein")["peptide"].transform("size") >= least]
    mask = np.zeros(len(proteins), np.bool_)
    for protein, peptides in pairs.groupby("protein")["peptide"]:
        sequence = proteins.residues[proteins.offsets[protein] : proteins.offsets[protein + 1]].tobytes().decode()
        mask[protein] = count_separate(peptides.tolist(), sequence) >= least
    return mask


def count_separate(peptides: list[str], sequence: str) -> int:
    """The most peptides that fit without overlap. With no sequence, only one that holds another is seen to overlap."""
    peptides = list({peptide.replace("I", "L") for peptide in peptides})
    if not sequence:
        return sum(not any(other in peptide for other in peptides if other != peptide) for peptide in peptides)
    sequence = sequence.replace("I", "L")
    spans = [(start + len(peptide), start) for peptide in peptides if (start := sequence.find(peptide)) >= 0]
    count = free_from = 0
    for end, start in sorted(spans):
        if start >= free_from:
            count, free_from = count + 1, end
    return count
