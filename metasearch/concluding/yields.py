"""Counting the targets and decoys that each search pass added, so that the total hides no pass with many errors."""

import numpy as np
import pandas as pd

from metasearch.arrays import Array, ragged_ranges
from metasearch.concluding.confidence import Confidence
from metasearch.concluding.winners import Winners
from metasearch.model.results import FIRST_SEARCH

COUNTS = ("psms", "decoys", "peptides", "decoy_peptides", "new_peptides", "variant_peptides")


def credited_winners(winners: Winners, confidence: Confidence, fdr: float) -> Array:
    """Return, for each row of `confidence.peptides`, the winner whose pass gets the credit for finding the peptide.

    That is a match from the earliest pass that found the peptide with a score high enough to be accepted, or else the
    peptide's best match.
    """
    peptides, peptide = confidence.peptides, confidence.peptide_of_winner
    best = winners["score"][peptides.sort_index()["winner"]]
    threshold = best[peptides.index[peptides["q_value"] <= fdr]].min(initial=np.inf)
    good = np.flatnonzero(winners["score"] >= np.minimum(best[peptide], threshold))
    good = good[np.argsort(winners["pass_number"][good], kind="stable")]
    return good[np.unique(peptide[good], return_index=True)[1]][peptides.index]


def yields_by_pass(winners: Winners, confidence: Confidence, fdr: float) -> dict[str, dict[str, int]]:
    """Return, for each pass, how many accepted PSMs and peptides it contributed, under the names in `COUNTS`.

    A peptide of a later pass is a variant if at least half of it lies within peptides of the first search, as a
    semi-specific form does. Any other peptide is new.
    """
    table = winners.table
    psms = confidence.psms["winner"][confidence.psms["q_value"] <= fdr].to_numpy()
    peptides = credited_winners(winners, confidence, fdr)[confidence.peptides["q_value"] <= fdr]
    is_first = (table["pass"].take(peptides) == FIRST_SEARCH).to_numpy()
    variant = np.zeros(len(table), np.bool_)
    variant[peptides[~is_first]] = _overlaps(
        winners, *(winners["sequence"][peptides[own]] for own in (~is_first, is_first))
    )

    is_decoy = table["is_decoy"].to_numpy()
    targets = peptides[~is_decoy[peptides]]
    counted = (
        psms[~is_decoy[psms]], psms[is_decoy[psms]], targets, peptides[is_decoy[peptides]],
        targets[~variant[targets]], targets[variant[targets]],
    )  # fmt: skip
    counts = {name: table["pass"].take(rows).value_counts() for name, rows in zip(COUNTS, counted, strict=True)}
    return pd.DataFrame(counts).fillna(0).astype(int).to_dict("index")


def _overlaps(winners: Winners, sequences: Array, others: Array) -> Array:
    proteins, found, length = winners.origins.database.proteins, winners.origins.found, winners.lengths

    def residues_of(chosen: Array) -> tuple[Array, Array, Array]:
        places = found.take(np.isin(found.peptide, chosen))
        return places.peptide, *ragged_ranges(
            proteins.offsets[places.protein] + places.position, length[places.peptide]
        )

    sequence, residues, offsets = residues_of(sequences)
    if not len(sequence):
        return np.zeros(len(sequences), np.bool_)
    inside = np.add.reduceat(np.isin(residues, residues_of(others)[1]), offsets[:-1], dtype=np.int64)
    return np.isin(sequences, sequence[2 * inside >= length[sequence]])
