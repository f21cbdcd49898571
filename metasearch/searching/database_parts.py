"""The proteins as engines see them: nothing in their names or their order tells targets from decoys."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metasearch.arrays import Array, strings_to_bytes
from metasearch.model.database import DECOY, SPARE_DECOY, TARGET, Database
from metasearch.model.proteins import Proteins
from metasearch.scheduling.store import checksum

_KIND_NAMES = {TARGET: "targets", DECOY: "decoys", SPARE_DECOY: "spare decoys"}


@dataclass(frozen=True, eq=False)
class DatabasePart:
    """The proteins that one job searches: the whole database, one slice of it, or only its targets or its decoys."""

    proteins: Proteins
    label: str

    @cached_property
    def checksum(self) -> str:
        return checksum(self.proteins.residues, self.proteins.offsets)


def split_database(database: Database, seed: int, separate: bool, slices: int = 1) -> list[DatabasePart]:
    """Split the database into one part for each slice, or with `separate`, for each slice and kind (target or decoy).

    A decoy protein goes into the same slice as the target that it was made from.
    """
    count = len(database.proteins)
    # The proteins are shuffled because engines settle ties by position, so targets that came first would win them all.
    order = np.arange(count) if separate else np.random.default_rng(seed).permutation(count)
    slice_of = np.where(database.twin >= 0, database.twin, np.arange(count))[order] % slices
    kinds = {name: database.kind[order] == kind for kind, name in _KIND_NAMES.items()}
    sequences = database.proteins.sequences()
    parts = []
    for kind, is_of_kind in (kinds if separate else {"": np.ones(count, np.bool_)}).items():
        for number in range(slices):
            if len(rows := order[is_of_kind & (slice_of == number)]):
                residues, offsets = strings_to_bytes(sequences.take(rows))
                label = ", ".join(filter(None, [kind, f"slice {number + 1} of {slices}" * (slices > 1)]))
                parts.append(DatabasePart(numbered_proteins(residues, offsets), label))
    return parts


def numbered_proteins(residues: Array, offsets: Array) -> Proteins:
    """Make proteins with the accessions P0, P1 and so on, which do not reveal which of them are decoys."""
    count = len(offsets) - 1
    accessions = np.array([f"P{number}" for number in range(count)], object)
    return Proteins(accessions, np.full(count, "", object), residues, offsets)
