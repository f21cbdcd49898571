"""Grouping proteins by their peptides, and the picked competition between groups."""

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
    proteins: list[list[int]]
    """By group, those that its deciding peptides cannot tell apart. No protein is in two groups."""
    holds: csr_array
    """Peptides by groups."""

    @property
    def inferred(self) -> Array:
        """By peptide, the first group that holds it, or -1. Groups come by tier, and in a tier the largest first."""
        first = np.append(self.holds.indices, -1)[self.holds.indptr[:-1]]
        return np.where(np.diff(self.holds.indptr) > 0, first, -1)

    @property
    def unique_to(self) -> Array:
        """By peptide, the only group that holds it, or -1."""
        return np.where(np.diff(self.holds.indptr) == 1, self.inferred, -1)

    @property
    def best(self) -> Array:
        """By group, its best unique peptide. Every group has one."""
        groups, first = np.unique(self.unique_to, return_index=True)
        return first[groups >= 0]

    @property
    def leaders(self) -> Array:
        return np.array([members[0] for members in self.proteins], np.int64)


def group_proteins(membership: csr_array, tiers: Sequence[int]) -> Groups:
    """The fewest groups that explain the peptides. `membership` is peptides by proteins, best peptide first.

    `tiers` are rising numbers of peptides. The groups of each tier are frozen before the next is looked at, so a weak
    match neither splits a group, nor decides between its members, nor takes a peptide from it.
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
    """Greedy set cover, largest first. Each answer is the proteins that share one set of peptides."""
    rows_of: dict[int, list[int]] = {}
    for row in rows:
        for protein in proteins_of[row]:
            rows_of.setdefault(protein, []).append(row)
    alike: dict[tuple[int, ...], list[int]] = {}
    for protein, listed in rows_of.items():
        alike.setdefault(tuple(listed), []).append(protein)
    # Of two that add as much, the one with more peptides in all wins, so that no fragment displaces its protein.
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
    """Of a group and the group of its twins, keep the one that comes first in `ranked`."""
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
