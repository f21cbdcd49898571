"""Protein sequences, concatenated in one array."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metasearch.arrays import Array, bytes_to_strings, offsets_from, strings_to_bytes


@dataclass(frozen=True)
class Proteins:
    """Many proteins in flat arrays. Protein i is `residues[offsets[i]:offsets[i + 1]]`, as ASCII capital letters."""

    accessions: Array
    """Each protein's unique accession, which is the first word of its FASTA header."""
    descriptions: Array
    residues: Array
    offsets: Array

    @classmethod
    def from_strings(
        cls, accessions: Sequence[str], sequences: Iterable[str], descriptions: Sequence[str] | None = None
    ) -> "Proteins":
        described = [""] * len(accessions) if descriptions is None else descriptions
        return cls(np.array(accessions, object), np.array(described, object), *strings_to_bytes(sequences))

    @classmethod
    def concatenate(cls, parts: Sequence["Proteins"]) -> "Proteins":
        return cls(
            np.concatenate([part.accessions for part in parts]),
            np.concatenate([part.descriptions for part in parts]),
            np.concatenate([part.residues for part in parts]),
            offsets_from(np.concatenate([part.lengths for part in parts])),
        )

    def __len__(self) -> int:
        return len(self.accessions)

    @property
    def lengths(self) -> Array:
        return np.diff(self.offsets)

    def sequences(self) -> pd.Series:
        return bytes_to_strings(self.residues, self.offsets)

    def take(self, rows: Array) -> "Proteins":
        # As strings, whole sequences are copied at once and not residue by residue.
        sequences = strings_to_bytes(self.sequences().iloc[rows])
        return Proteins(self.accessions[rows], self.descriptions[rows], *sequences)
