"""The probability-based scoring function."""

import numpy as np

from metasearch.plugin import Array
from metasearch.plugin.pmf import PeakMatches, PeptideMasses, Scorer

_PEPTIDE_BIN, _PROTEIN_BIN = 100.0, 10_000.0


class Pbsf(Scorer):
    """A probability score on the MOWSE table of peptide masses by protein mass.

    -log of the product, over matched peaks, of 1 - (1 - m_ij / M_j) ^ n_ij: m_ij / M_j is the share of the peptides of
    10 kDa protein bin j that lie in 100 Da bin i, and n_ij is this protein's number of them.
    """

    name = "pbsf"
    citation = (
        "Song et al. (2007), Development and assessment of scoring functions for protein identification using PMF data"
    )

    def prepare(self, database: PeptideMasses) -> None:
        self._column = (database.protein_mass / _PROTEIN_BIN).astype(np.int64)
        edges = np.searchsorted(database.mz, np.arange(0, database.mz.max(initial=0) + 2 * _PEPTIDE_BIN, _PEPTIDE_BIN))
        self._own = np.zeros((len(edges), len(self._column)), np.int32)
        table = np.zeros((len(edges), self._column.max() + 1))
        for row in range(len(edges) - 1):
            self._own[row] = np.bincount(database.protein[edges[row] : edges[row + 1]], minlength=len(self._column))
            table[row] = np.bincount(self._column, self._own[row])
        self._share = table / np.maximum(table.sum(axis=0), 1)

    def score(self, matches: PeakMatches, subsets: Array) -> Array:
        protein = matches.proteins[matches.pair_protein]
        # The peptide's bin, not the peak's: they differ at an edge.
        first_match = np.flatnonzero(np.diff(matches.match_pair, prepend=-1))
        row = ((matches.peaks[matches.pair_peak] - matches.match_error[first_match]) / _PEPTIDE_BIN).astype(np.int64)
        chance = 1 - (1 - self._share[row, self._column[protein]]) ** self._own[row, protein]
        return matches.total(-np.log(np.where(chance > 0, chance, 1)), subsets)
