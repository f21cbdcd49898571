"""The small table of the peptides that an experiment has found so far, which its blocks share.

A target peptide and the decoy made from it (its twin) count as one peptide, so that the table favours neither.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.model.candidates import Candidates
from metasearch.model.database import TARGET, Database

# Weaker matches would be most of the table, and over many runs they only add up to noise.
_LEAST_PROBABILITY = 0.1
_COLUMNS = {"twin_hash": "uint64", "protein": "int32", "probability": "float64", "length": "int16"}
_ROWS_BEFORE_REDUCING = 2_000_000


def known_peptides(candidates: Candidates) -> pd.DataFrame:
    """Return the table that `Candidates.known_peptides` describes, for these candidates alone.

    It is empty if the decoys cannot be paired with their targets, or the quick model has not scored the candidates.
    """
    if not candidates.twins_known or "first_pass_probability" not in candidates.table:
        return best_known([])
    assert candidates.families is not None
    rows = np.flatnonzero(candidates["first_pass_probability"] >= _LEAST_PROBABILITY)
    families = candidates.families[rows]
    rows = np.repeat(rows, np.diff(families.indptr))
    columns = candidates["twin_hash"][rows], families.indices, candidates["first_pass_probability"][rows]
    values = dict(zip(_COLUMNS, (*columns, candidates.peptides.lengths[rows]), strict=True))
    return best_known([pd.DataFrame(values).astype(_COLUMNS)])


def best_known(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Merge tables of known peptides, keeping the best match for each peptide and protein.

    The tables are consumed one at a time, so they need not all be in memory.
    """
    held = [pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)]
    for table in tables:
        held.append(table)
        if sum(map(len, held[1:])) > _ROWS_BEFORE_REDUCING:
            held = [_best(held)]
    return _best(held)


def protein_support(known: pd.DataFrame, database: Database) -> Array:
    """Return, for each protein of the database, the expected number of correct peptides in it and its twin together.

    Each peptide counts with the probability of its best match.
    """
    by_target, targets = np.zeros(len(database.proteins)), database.kind == TARGET
    best = known[known["probability"] == known.groupby("twin_hash")["probability"].transform("max")]
    by_target[targets] = np.bincount(best["protein"], best["probability"], np.count_nonzero(targets))
    return by_target[database.twin]


def _best(tables: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables, ignore_index=True)
    order = np.lexsort((-table["length"], -table["probability"], table["protein"], table["twin_hash"]))
    return table.take(order).drop_duplicates(["twin_hash", "protein"], ignore_index=True)
