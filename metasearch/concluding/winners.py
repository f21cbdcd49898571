"""The winning matches, from which the error rates and the protein groups of the whole experiment are computed."""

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
    """A few numbers for each winning match, and the proteins that the matches' distinct sequences come from."""

    table: pd.DataFrame
    """A row for each winner. The columns are candidate, score, own_score (a score that uses no protein evidence),
    is_decoy, tiebreak, pass_number and sequence (a row of `origins`). Callers may add others, such as protein_ends: the
    ends of a protein ("N", "C") at which the peptide must lie, given its modifications."""
    origins: ProteinOrigins
    hashes: Array
    """A hash of each sequence of `origins`."""
    lengths: Array

    @classmethod
    def of(
        cls, merged: Merged, scores: Array, rows: Array | None = None, pass_number: Array | int = 0, plain: bool = False
    ) -> "Winners":
        """Make the winners from these `rows` of the candidates, which are by default each spectrum's best.

        Candidates whose score is NaN take no part. `plain` says that the scores are an engine's own, and so use no
        protein evidence.
        """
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
        """Join the winners of several blocks. `first_candidates` has each block's first row among all the candidates.

        A sequence that was found more than once keeps the proteins that the earliest pass gave it.
        """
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
        """Return a boolean matrix with a row for each sequence, which is true for the proteins that it may come from.

        If one of the winners at `rows` has a modification that only a protein's terminus can have, its sequence keeps
        just the proteins that it begins or ends.
        """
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
