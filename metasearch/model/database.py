"""The proteins that were searched: targets, decoys, and which belong together."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metasearch.arrays import Array
from metasearch.model.proteins import Proteins

TARGET, DECOY, SPARE_DECOY = 0, 1, 2


@dataclass(frozen=True)
class Database:
    """Target and decoy proteins. A decoy protein and the target that it was made from are called twins."""

    proteins: Proteins
    """All the proteins, with the targets first."""
    kind: Array
    """TARGET, DECOY or SPARE_DECOY for each protein."""
    twin: Array
    """For each protein, the row of its target. That is its own row for a target, and -1 for a decoy with no known
    target."""
    aligned: bool = False
    """Whether each decoy peptide has the same position in its protein as the peptide that it was made from."""

    @cached_property
    def targets(self) -> Proteins:
        """The target proteins that have a sequence."""
        return self.proteins.take(np.flatnonzero((self.kind == TARGET) & (self.proteins.lengths > 0)))

    @cached_property
    def from_fasta(self) -> "Database":
        """The database without the proteins that only result files name. Those come last, and have no sequence."""
        rows = np.arange(np.flatnonzero(self.proteins.lengths).max(initial=-1) + 1)
        if len(rows) == len(self.proteins):
            return self
        return replace(self, proteins=self.proteins.take(rows), kind=self.kind[rows], twin=self.twin[rows])

    @property
    def twins_known(self) -> bool:
        """Whether every decoy has its target, and every target a decoy."""
        paired = self.twin[self.kind == DECOY]
        return bool((self.twin >= 0).all()) and len(np.unique(paired)) == np.sum(self.kind == TARGET)
