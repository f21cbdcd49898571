"""A more sensitive test for samples with few identifications, in which the decoys of all other proteins count too.

The usual FDR estimate, (D + 1) / T for D decoys and T targets, cannot reach 1% with fewer than 100 targets. But correct
matches cluster in a few proteins, while wrong ones scatter over the database. So if D decoys score as well as a match,
about (D + 1) s wrong matches that good are expected in proteins that make up a share s of the database. Such a number
is called `expected` here. It replaces the 1 in (D + 1) / T wherever it is smaller.

A match that scores far above the best decoys has a small `expected` too, whatever its protein.

Within proteins, matches are compared by `own_score`, which uses no information about proteins. Targets and decoys are
treated alike, so decoys that cluster where this reasoning says they should not are still counted.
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

# The least share of the wrong matches that one protein, and all found proteins together, are assumed to attract. Some
# attract more than their size suggests, such as those whose peptides have the compositions of the true ones.
LEAST_SHARE_OF_ONE, LEAST_SHARE_OF_ALL = 0.002, 0.01
_MOST_PEPTIDES = 40
_DECOYS_IN_TAIL, _FEWEST_IN_TAIL = 20, 8


@dataclass(frozen=True)
class Scatter:
    """Estimates how many protein groups and matches as good as those found would arise from scattered wrong matches."""

    winners: Winners
    groups: Groups
    membership: csr_array
    """The matrix of peptides (rows) by proteins (columns) from which the groups were made."""
    peptide: Array
    """For each winner, the row of its peptide in `membership`."""

    def expected_groups(self) -> Array:
        """Return, for each protein group, how many wrong groups with evidence as strong are expected, up to 1.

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
        """Return, for each winner, how many wrong matches are expected that score as well and lie in protein groups
        with evidence as strong, up to 1.

        `by_group` comes from `expected_groups`. With `by_peptide`, peptides are counted instead of PSMs.
        """
        winners, families = self.winners, self._families
        by_family = np.ones(len(families))
        for number in np.flatnonzero(by_group < 1):
            np.minimum.at(by_family, families[self.groups.proteins[number]], by_group[number])
        of_peptide, pairs = np.ones(self.membership.shape[0]), self.membership.tocoo()
        np.minimum.at(of_peptide, pairs.row, by_family[families[pairs.col]])
        of_group, expected = of_peptide[self.peptide], np.ones(len(winners.table))
        # Proteins with a peptide above every decoy count as found too: one wrong match added to their one correct
        # peptide could have made them significant.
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
        """For each protein, a number that a target shares with its decoy."""
        twin = self.winners.origins.database.twin
        return np.where(twin >= 0, twin, np.arange(len(twin)))

    @property
    def _sizes(self) -> Array:
        """For each protein, its length as a share of all target residues, or NaN if it is not in the FASTA."""
        database = self.winners.origins.database
        lengths = database.proteins.lengths
        return np.where(lengths > 0, lengths, np.nan) / max(lengths[database.kind == TARGET].sum(), 1)

    @property
    def _above_every_decoy(self) -> int:
        return int(self.peptide[self.winners["is_decoy"]].min(initial=self.membership.shape[0]))

    def _best_of_peptides(self, rows: Array) -> Array:
        """Return the best of these winners for each peptide, by `own_score`, sorted best first."""
        rows = rows[np.lexsort((self.winners["tiebreak"][rows], -self.winners["own_score"][rows]))]
        return rows[np.sort(np.unique(self.peptide[rows], return_index=True)[1])]

    def _apart(self, rows: Array, protein: int) -> list[int]:
        """Return the positions in `rows` of the peptides that overlap no better one that was chosen, in this protein.

        Overlapping peptides can be wrong together, so they are not independent evidence.
        """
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
    """Return, for each score, how many wrong peptides are expected to reach it, up to 1.

    The number is extrapolated from the best decoy scores. Their tail is taken as exponential with an uncertain scale,
    which makes it a power law. The scale comes from a median, which ignores outliers: a decoy that lies far out is
    counted as an error anyway.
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
    """Return the share of all wrong matches that a protein, or a set of proteins, attracts.

    It is their `size` as a share of the database, where that is known, or their share of the decoy matches if that is
    larger. It is never below `least`.
    """
    seen = (own_decoys + np.nan_to_num(size, nan=1.0)) / (decoys + 1)
    return np.clip(np.fmax(seen, size), least, 1.0)


def _expected_by_chance(decoys: list[int], share: float) -> float:
    """Return how many proteins are expected to get peptides as good as one group's by chance, up to 1.

    `decoys` has, for each of the group's peptides, best first, the number D of decoys that score as well. A wrong match
    falls on this protein rather than on a decoy at odds of `share`, so k of them come before D + 1 decoys with a
    probability under C(D + k, k) (share / (1 + share))^k. The database has room for 1 / share such proteins. The best k
    is taken, and weights of 1 / (k (k - 1)), which add up to 1, correct for trying every k.
    """
    logs = (
        math.log(math.comb(max(count, 0) + k, k) * k * (k - 1)) + k * math.log(share / (1 + share)) - math.log(share)
        for k, count in enumerate(decoys[1:], 2)
    )
    return math.exp(min([0.0, *logs]))
