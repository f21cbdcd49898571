"""Protein inference: grouping proteins by their peptides, and the picked target-decoy competition between groups."""

import heapq
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from metasearch.arrays import Array, offsets_from


@dataclass(frozen=True)
class Groups:
    """The protein groups and their peptides. Peptides are numbered best first."""

    proteins: list[list[int]]
    """The proteins of each group, which the peptides that formed the group cannot tell apart. No protein is in two
    groups."""
    holds: csr_array
    """A boolean matrix with a row for each peptide and a column for each group, true where the group contains it."""

    @property
    def inferred(self) -> Array:
        """For each peptide, the first group that contains it, or -1. This assigns razor peptides: groups are ordered by
        tier (see `group_proteins`), and within a tier the one with the most peptides comes first."""
        first = np.append(self.holds.indices, -1)[self.holds.indptr[:-1]]
        return np.where(np.diff(self.holds.indptr) > 0, first, -1)

    @property
    def unique_to(self) -> Array:
        """For each peptide, the only group that contains it, or -1 if there are several or none."""
        return np.where(np.diff(self.holds.indptr) == 1, self.inferred, -1)

    @property
    def best(self) -> Array:
        """For each group, its best unique peptide. Every group has one."""
        groups, first = np.unique(self.unique_to, return_index=True)
        return first[groups >= 0]

    @property
    def leaders(self) -> Array:
        """For each group, its leading protein: the member that comes first in the database."""
        return np.array([members[0] for members in self.proteins], np.int64)


def group_proteins(membership: csr_array, tiers: Sequence[int]) -> Groups:
    """Return as few protein groups as a greedy search needs to explain the peptides (parsimony).

    `membership` has a row for each peptide, best first, and a column for each protein. `tiers` are ascending row
    numbers that split the peptides into tiers of confidence. The groups of each tier are fixed before the next tier is
    looked at, so a weak match neither splits a group, nor decides between its members, nor takes a peptide from it.
    """
    indices, indptr = membership.indices.tolist(), membership.indptr.tolist()
    proteins_of = [indices[start:end] for start, end in pairwise(indptr)]
    groups: list[list[int]] = []
    group_of: dict[int, int] = {}
    held: list[list[int]] = []

    def holders(row: int) -> list[int]:
        return sorted({group_of[protein] for protein in proteins_of[row] if protein in group_of})

    for start, stop in pairwise([0, *tiers, len(proteins_of)]):
        frozen = [holders(row) for row in range(start, stop)]
        for members in _cover(proteins_of, [row for row, own in enumerate(frozen, start) if not own]):
            group_of |= dict.fromkeys(members, len(groups))
            groups.append(members)
        held += [own or holders(row) for row, own in enumerate(frozen, start)]
    columns = np.array([group for own in held for group in own], np.int64)
    offsets = offsets_from(np.array([len(own) for own in held], np.int64))
    return Groups(groups, csr_array((np.ones(len(columns), np.bool_), columns, offsets), (len(held), len(groups))))


def _cover(proteins_of: list[list[int]], rows: list[int]) -> list[list[int]]:
    """Explain the peptides in `rows` by greedy set cover, and return the groups, those with the most peptides first.

    A group is a list of the proteins that have the same set of these peptides.
    """
    rows_of: dict[int, list[int]] = {}
    for row in rows:
        for protein in proteins_of[row]:
            rows_of.setdefault(protein, []).append(row)
    alike: dict[tuple[int, ...], list[int]] = {}
    for protein, listed in rows_of.items():
        alike.setdefault(tuple(listed), []).append(protein)
    # Of two groups that explain equally many new peptides, the one with more peptides in all wins, so that a protein
    # fragment does not displace the whole protein.
    queue = [(-len(own), -len(own), own) for own in alike]
    heapq.heapify(queue)
    covered: Counter[int] = Counter()
    chosen = []
    while queue:
        promised, size, own = heapq.heappop(queue)
        new = sum(row not in covered for row in own)
        if new == -promised:
            chosen.append(own)
            covered.update(own)
        elif new:
            heapq.heappush(queue, (-new, size, own))
    needed = []
    for own in reversed(chosen):  # later choices may have explained all of an earlier one
        if all(covered[row] > 1 for row in own):
            covered.subtract(own)
        else:
            needed.append(own)
    return [sorted(alike[own]) for own in sorted(needed, key=lambda own: (-len(own), own))]


def pick(groups: Groups, ranked: Array, twin: Array, is_decoy: Array) -> Array:
    """Return the numbers of the groups that survive the picked target-decoy competition, in the order of `ranked`.

    Of a target group and the group of its decoys, the one that comes first in `ranked` survives. `twin` (as in
    `Database`) and `is_decoy` have one entry for each protein.
    """
    family = np.where(twin >= 0, twin, np.arange(len(twin))).tolist()
    labels = is_decoy.tolist()
    seen: dict[bool, set[int]] = {False: set(), True: set()}
    kept = []
    for number in ranked.tolist():
        members = groups.proteins[number]
        label, families = labels[members[0]], {family[protein] for protein in members}
        if families.isdisjoint(seen[not label]):
            kept.append(number)
            seen[label] |= families
    return np.array(kept, np.int64)
