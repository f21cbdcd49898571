"""A sharper test for samples with few identifications: the decoys of all the other proteins count as further decoys.

Right matches gather in a few proteins, and wrong ones scatter over the database. So if D decoys score as well as a
match, about (D + 1) s wrong matches that good are expected in proteins that make up a share s of the database. Such a
number is called `expected` here. It takes the place of the 1 in (D + 1) / T wherever it is smaller.

A match that scores far above the decoys' tail has a small expectation too, whatever its protein.

Within proteins, matches are compared by `own_score`, which knows nothing of them. Targets and decoys are treated alike,
so decoys that gather where this reasoning says they should not are still counted.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from metasearch.arrays import Array
from metasearch.concluding.protein_groups import Groups
from metasearch.concluding.winners import Winners
from metasearch.model.database import TARGET

# Some proteins draw more wrong matches than their size says, such as those with the compositions of the true peptides.
LEAST_SHARE_OF_ONE, LEAST_SHARE_OF_ALL = 0.002, 0.01
_MOST_PEPTIDES = 40
_DECOYS_IN_TAIL, _FEWEST_IN_TAIL = 20, 8


@dataclass(frozen=True)
class Scatter:
    winners: Winners
    groups: Groups
    membership: csr_array
    """Peptides by proteins, as the groups were made from it."""
    peptide: Array
    """By winner, its row there."""

    def expected_groups(self) -> Array:
        """By group, how many wrong ones with such evidence are expected, up to 1.

        Only the first search counts, since a later pass looks again at the proteins that were found.
        """
        winners, groups = self.winners, self.groups
        rows = self._best_of_peptides(np.flatnonzero(winners["pass_number"] == 0))
        is_decoy, group = winners["is_decoy"][rows], groups.unique_to[self.peptide[rows]]
        decoys = _decoys_as_good(winners["own_score"][rows], is_decoy)
        family = self._families[groups.leaders]
        of_decoys = np.bincount(family[group[is_decoy & (group >= 0)]], minlength=len(self._families))[family]
        shares = _share(self._sizes[family], of_decoys, is_decoy.sum(), LEAST_SHARE_OF_ONE)
        expected = np.ones(len(groups.proteins))
        for number, own in pd.Series(group).groupby(group).indices.items():
            if number >= 0 and len(own) > 1 and decoys[own[1]] * shares[number] < len(own):
                own = own[self._apart(rows[own[:_MOST_PEPTIDES]], groups.proteins[number][0])]
                others = decoys[own] - np.cumsum(is_decoy[own])
                expected[number] = _expected_by_chance(others.tolist(), float(shares[number]))
        return expected

    def expected_matches(self, by_group: Array, by_peptide: bool) -> Array:
        """By winner, how many wrong PSMs, or peptides, are expected among those that are as good and lie in groups
        that stand out as much, up to 1."""
        winners, families = self.winners, self._families
        by_family = np.ones(len(families))
        for number in np.flatnonzero(by_group < 1):
            np.minimum.at(by_family, families[self.groups.proteins[number]], by_group[number])
        of_peptide, pairs = np.ones(self.membership.shape[0]), self.membership.tocoo()
        np.minimum.at(of_peptide, pairs.row, by_family[families[pairs.col]])
        of_group, expected = of_peptide[self.peptide], np.ones(len(winners.table))
        # A wrong match could also have made a protein stand out that has one right peptide.
        found = np.union1d(np.flatnonzero(by_group < 1), self.groups.inferred[: self._above_every_decoy])
        size = self._sizes[np.unique(families[self.groups.leaders[found[found >= 0]]])].sum()
        for number in np.unique(winners["pass_number"]):
            rows = np.flatnonzero(winners["pass_number"] == number)
            rows = self._best_of_peptides(rows) if by_peptide else rows
            is_decoy, inside = winners["is_decoy"][rows], of_group[rows] < 1
            share = _share(np.nan if number else size, (is_decoy & inside).sum(), is_decoy.sum(), LEAST_SHARE_OF_ALL)
            decoys = _decoys_as_good(winners["own_score"][rows], is_decoy) - is_decoy
            _, same_group, fellows = np.unique(of_group[rows], return_inverse=True, return_counts=True)
            expected[rows] = np.minimum((decoys + 1) * share + fellows[same_group] * of_group[rows], 1)
        return expected

    @property
    def _families(self) -> Array:
        """By protein, one number for it and its twin."""
        twin = self.winners.origins.database.twin
        return np.where(twin >= 0, twin, np.arange(len(twin)))

    @property
    def _sizes(self) -> Array:
        """By protein, its share of the targets' residues. NaN if it is not in the FASTA."""
        database = self.winners.origins.database
        lengths = database.proteins.lengths
        return np.where(lengths > 0, lengths, np.nan) / max(lengths[database.kind == TARGET].sum(), 1)

    @property
    def _above_every_decoy(self) -> int:
        return int(self.peptide[self.winners["is_decoy"]].min(initial=self.membership.shape[0]))

    def _best_of_peptides(self, rows: Array) -> Array:
        """Best first."""
        rows = rows[np.lexsort((self.winners["tiebreak"][rows], -self.winners["own_score"][rows]))]
        return rows[np.sort(np.unique(self.peptide[rows], return_index=True)[1])]

    def _apart(self, rows: Array, protein: int) -> list[int]:
        """The positions of those that overlap no better one. Peptides that overlap can be wrong together."""
        found, kept = self.winners.origins.found, []
        taken: set[int] = set()
        for at, sequence in enumerate(self.winners["sequence"][rows].tolist()):
            own = found.take(np.arange(*np.searchsorted(found.peptide, [sequence, sequence + 1])))
            starts = own.position[own.protein == protein].tolist()
            residues = {start + step for start in starts for step in range(self.winners.lengths[sequence])}
            if taken.isdisjoint(residues):
                kept.append(at)
                taken |= residues
        return kept


def expected_in_tail(scores: Array, decoy_scores: Array) -> Array:
    """How many wrong peptides are expected to score as well, up to 1, if they thin out as the best decoys do.

    The tail is taken as exponential with an uncertain scale, which makes it a power law. The scale comes from a median:
    a decoy that lies far out is counted as an error anyway.
    """
    best = np.sort(decoy_scores)[-_DECOYS_IN_TAIL - 1 :]
    scale = np.median(best[1:] - best[0]) / math.log(2) if len(best) > _FEWEST_IN_TAIL else 0.0
    if not 0 < scale < np.inf:
        return np.ones(len(scores))
    power, excess = (len(best) - 1) / 2, np.maximum(scores - best[0], 0)
    return np.minimum(len(best) * (1 + excess / (power * scale)) ** -power, 1)


def _decoys_as_good(scores: Array, is_decoy: Array) -> Array:
    return is_decoy.sum() - np.searchsorted(np.sort(scores[is_decoy]), scores, "left")


def _share(size: Array | float, own_decoys: Array | int, decoys: int, least: float) -> Array:
    """Of the wrong matches, that some proteins draw: by their `size` where it is known, or more if decoys say so."""
    seen = (own_decoys + np.nan_to_num(size, nan=1.0)) / (decoys + 1)
    return np.clip(np.fmax(seen, size), least, 1.0)


def _expected_by_chance(decoys: list[int], share: float) -> float:
    """`decoys` are those that score as well as each of a group's peptides, best first.

    A wrong match falls on this protein and not on a decoy at odds of `share`, so k of them come before D + 1 decoys
    with a probability under C(D + k, k) (share / (1 + share))^k. There is room for 1 / share such proteins. The best k
    is taken, and weights of 1 / (k (k - 1)), which add up to 1, pay for the choice.
    """
    logs = (
        math.log(math.comb(max(count, 0) + k, k) * k * (k - 1)) + k * math.log(share / (1 + share)) - math.log(share)
        for k, count in enumerate(decoys[1:], 2)
    )
    return math.exp(min([0.0, *logs]))
