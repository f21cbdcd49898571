"""The rows that take part in the experiment's statistics: a few numbers for each, and where their sequences lie."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from metasearch.arrays import Array, offsets_from
from metasearch.model.candidates import counted_winners
from metasearch.preparing.database.mapping import at_protein_ends
from metasearch.rescoring.merging.merge import Merged
from metasearch.rescoring.merging.peptide_hashes import peptide_hashes
from metasearch.rescoring.merging.protein_origins import ProteinOrigins


@dataclass(frozen=True)
class Winners:
    table: pd.DataFrame
    """candidate, score, own_score (which knows nothing of proteins), is_decoy, tiebreak, pass_number, sequence (a row
    of `origins`), perhaps protein_ends (where its modifications put it), and whatever else is wanted."""
    origins: ProteinOrigins
    hashes: Array
    """By sequence."""
    lengths: Array

    @classmethod
    def of(
        cls, merged: Merged, scores: Array, rows: Array | None = None, pass_number: Array | int = 0, plain: bool = False
    ) -> "Winners":
        """`rows` are by default each spectrum's best. Rows scored NaN take no part. `plain` scores are an engine's."""
        candidates = merged.candidates
        rows = counted_winners(candidates, scores) if rows is None else rows
        sequences, first, sequence = np.unique(merged.sequence[rows], return_index=True, return_inverse=True)
        own = scores if plain or "first_pass_score" not in candidates.table else candidates["first_pass_score"]
        columns = {"candidate": rows, "score": scores[rows], "own_score": own[rows]}
        columns |= {"pass_number": np.broadcast_to(pass_number, len(rows)), "sequence": sequence}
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

    def possible_proteins(self, rows: Array) -> csr_array:
        """Sequences by proteins. If one of the `rows` is modified as only a protein's end can be, its sequence keeps
        just the proteins that it begins or ends."""
        membership, found, proteins = self.origins.membership, self.origins.found, self.origins.database.proteins
        if "protein_ends" not in self.table or not ((ends := self.table["protein_ends"].take(rows)) != "").any():
            return membership
        fits = np.ones(len(found.peptide), np.bool_)
        for end, at_it in zip("NC", at_protein_ends(found, self.lengths, proteins), strict=True):
            fits &= at_it | ~np.isin(found.peptide, self["sequence"][rows][ends.str.contains(end)])
        narrowed = np.intersect1d(found.peptide[fits], found.peptide[~fits])
        pairs, wanted = membership.tocoo(), found.peptide[fits] * len(proteins) + found.protein[fits]
        kept = ~np.isin(pairs.row, narrowed) | np.isin(pairs.row.astype(np.int64) * len(proteins) + pairs.col, wanted)
        return csr_array((pairs.data[kept], (pairs.row[kept], pairs.col[kept])), shape=membership.shape)

    def __getitem__(self, column: str) -> Array:
        return self.table[column].to_numpy()
