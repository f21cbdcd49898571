"""Scorers for peptide mass fingerprints."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from metasearch.arrays import Array
from metasearch.chemistry.tolerance import Tolerance
from metasearch.host.kinds.base import Plugin


@dataclass(frozen=True)
class PeptideMasses:
    """Every peptide of the database, sorted by singly protonated mass (`mz`)."""

    mz: Array
    protein: Array
    """For each peptide, the row of its protein in the database."""
    protein_mass: Array
    """For each protein, its approximate mass."""


@dataclass(frozen=True, kw_only=True)
class PeakMatches:
    """The matches between a fingerprint's peaks and the peptides of some proteins.

    A pair is one protein and one peak that it explains, with one or more of its peptides.
    """

    peaks: Array
    tolerance: Tolerance
    proteins: Array
    """The proteins to score, as rows of the database."""
    peptide_counts: Array
    """For each entry of `proteins`, how many of its peptides lie in the mass range of the peaks."""
    pair_protein: Array
    """For each pair, its protein as an index into `proteins`. The pairs are sorted by it."""
    pair_peak: Array
    """For each pair, its peak as an index into `peaks`."""
    match_pair: Array
    """For each matching peptide, the index of its pair. The matching peptides are sorted by it."""
    match_error: Array
    """For each matching peptide, the peak's mass minus the peptide's."""

    def total(self, per_pair: Array, subsets: Array) -> Array:
        """Sum `per_pair` over each protein's peaks, counting each peak as often as it is in the subset.

        The result has a row for each subset and a column for each protein.
        """
        indptr = np.searchsorted(self.pair_protein, np.arange(len(self.proteins) + 1))
        values = csr_array((per_pair, self.pair_peak, indptr), shape=(len(self.proteins), len(self.peaks)))
        return np.asarray(values @ subsets.T).T


class Scorer(Plugin, ABC):
    def prepare(self, database: PeptideMasses) -> None:
        """Compute whatever the scorer needs from the whole database. It is called once, before any scoring."""

    @abstractmethod
    def score(self, matches: PeakMatches, subsets: Array) -> Array:
        """Return the scores, higher for a better fit, with a row for each subset of peaks and a column for each
        protein.

        `subsets` says how often each peak (column) is in each subset (row). Peak bagging counts scores below 0 as 0.
        This is called from several threads at once.
        """
