"""The rows that take part in the experiment's statistics: a few numbers for each, and where their sequences lie."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metasearch.arrays import Array, offsets_from
from metasearch.model.candidates import counted_winners
from metasearch.rescoring.merging.merge import Merged
from metasearch.rescoring.merging.peptide_hashes import peptide_hashes
from metasearch.rescoring.merging.protein_origins import ProteinOrigins


@dataclass(frozen=True)
class Winners:
    table: pd.DataFrame
    """candidate, score, is_decoy, tiebreak, pass_number, sequence (a row of `origins`), and whatever else is wanted."""
    origins: ProteinOrigins
    hashes: Array
    """By sequence."""
    lengths: Array

    @classmethod
    def of(cls, merged: Merged, scores: Array, rows: Array | None = None, pass_number: Array | int = 0) -> "Winners":
        """`rows` are by default each spectrum's best. Rows scored NaN take no part."""
        candidates = merged.candidates
        rows = counted_winners(candidates, scores) if rows is None else rows
        sequences, first, sequence = np.unique(merged.sequence[rows], return_index=True, return_inverse=True)
        columns = {"candidate": rows, "score": scores[rows], "pass_number": pass_number, "sequence": sequence}
        table = pd.DataFrame(columns | {name: candidates[name][rows] for name in ("is_decoy", "tiebreak")})
        peptides = candidates.peptides.take(rows[first])
        return cls(table, merged.origins.take(sequences), peptide_hashes(peptides)[0], peptides.lengths)

    @classmethod
    def concatenate(cls, parts: Sequence["Winners"], first_candidates: Sequence[int]) -> "Winners":
        """Of several blocks. A sequence keeps the proteins that the earliest pass gave it."""
        if len(parts) == 1:
            return parts[0]
        table = pd.concat([part.table for part in parts], ignore_index=True)
        sizes = [len(part.table) for part in parts]
        starts = offsets_from(np.array([len(part.hashes) for part in parts]))
        listed = table["sequence"].to_numpy() + np.repeat(starts[:-1], sizes)
        hashes = np.concatenate([part.hashes for part in parts])
        by_pass = listed[np.argsort(table["pass_number"].to_numpy(), kind="stable")]
        distinct, earliest = np.unique(hashes[by_pass], return_index=True)
        table["sequence"] = np.searchsorted(distinct, hashes[listed])
        table["candidate"] += np.repeat(first_candidates, sizes)
        origins = ProteinOrigins.concatenate([part.origins for part in parts]).take(by_pass[earliest])
        return cls(table, origins, distinct, np.concatenate([part.lengths for part in parts])[by_pass[earliest]])

    def __getitem__(self, column: str) -> Array:
        return self.table[column].to_numpy()
