"""Grouping proteins by their peptides, and the picked competition between groups."""

import heapq
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from metasearch.arrays import Array


@dataclass(frozen=True)
class Group:
    proteins: list[int]
    """Those that the deciding peptides cannot tell apart."""
    peptides: list[int]
    best: int
    """Its best peptide, preferably one that no other group has."""


def group_proteins(membership: csr_array, confident: int) -> list[Group]:
    """The fewest groups that explain the peptides, best first.

    `membership` is peptides by proteins, best peptide first. The first `confident` peptides form groups on their own,
    so that a stray weak match neither splits a group nor decides between its members.
    """
    indices, indptr = membership.indices.tolist(), membership.indptr.tolist()
    proteins_of = [indices[start:end] for start, end in pairwise(indptr)]
    covers = _cover(proteins_of, range(confident))
    taken = {protein for cover in covers for protein in cover}
    covers += _cover(
        proteins_of, [row for row in range(confident, len(proteins_of)) if taken.isdisjoint(proteins_of[row])]
    )

    group_of = {protein: number for number, cover in enumerate(covers) for protein in cover}
    peptides: list[list[int]] = [[] for _ in covers]
    best_own = [-1] * len(covers)
    for row, proteins in enumerate(proteins_of):
        owners = {group_of[protein] for protein in proteins if protein in group_of}
        for number in owners:
            peptides[number].append(row)
            if len(owners) == 1 and best_own[number] < 0:
                best_own[number] = row
    # A group with no peptide of its own is explained by the others, unless it came first.
    groups = [Group(*each) for each in zip(covers, peptides, best_own, strict=True) if each[2] >= 0]
    explained = {row for group in groups for row in group.peptides}
    for cover, rows, best in zip(covers, peptides, best_own, strict=True):
        if best < 0 and (left := [row for row in rows if row not in explained]):
            groups.append(Group(cover, rows, left[0]))
            explained.update(rows)
    return sorted(groups, key=lambda group: group.best)


def _cover(proteins_of: list[list[int]], rows: range | list[int]) -> list[list[int]]:
    """Greedy set cover. Each answer is the proteins that share one set of peptides."""
    rows_of: dict[int, list[int]] = {}
    for row in rows:
        for protein in proteins_of[row]:
            rows_of.setdefault(protein, []).append(row)
    alike: dict[tuple[int, ...], list[int]] = {}
    for protein, listed in rows_of.items():
        alike.setdefault(tuple(listed), []).append(protein)
    queue = [(-len(own), own) for own in alike]
    heapq.heapify(queue)
    covered: set[int] = set()
    chosen = []
    while queue:
        promised, own = heapq.heappop(queue)
        new = sum(row not in covered for row in own)
        if new == -promised:
            chosen.append(alike[own])
            covered.update(own)
        elif new:
            heapq.heappush(queue, (-new, own))
    return chosen


def pick(groups: list[Group], twin: Array, is_decoy: Array) -> list[Group]:
    """Of a group and the group of its twins, keep the better. `groups` come best first."""
    family = np.where(twin >= 0, twin, np.arange(len(twin))).tolist()
    labels = is_decoy.tolist()
    seen: dict[bool, set[int]] = {False: set(), True: set()}
    kept = []
    for group in groups:
        label = labels[group.proteins[0]]
        families = {family[protein] for protein in group.proteins}
        if families.isdisjoint(seen[not label]):
            kept.append(group)
            seen[label] |= families
    return kept
