"""Identifying the protein, or the mixture of proteins, in one fingerprint."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metasearch.arrays import Array, ragged_ranges
from metasearch.fingerprints.bagging import rank_proteins
from metasearch.fingerprints.contaminants import excluded_masses
from metasearch.fingerprints.library import Library, peptide_masses
from metasearch.fingerprints.settings import PmfSettings
from metasearch.fingerprints.significance import NullModel
from metasearch.host.kinds.scorer import Scorer
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings

_FEWEST_PEAKS_LEFT = 3


@dataclass(frozen=True)
class Hit:
    """One protein that matches a fingerprint. `protein` is its row in the database."""

    protein: int
    score: float
    p_value: float
    peaks: Array
    """The masses of the peaks that the protein explains."""
    component: int | None = None
    """The protein's number (1, 2, ...) among those that are taken to be in the sample, or None for any other hit."""


@dataclass(frozen=True)
class Identifier:
    """Searches fingerprints against one database. Build it with `index`."""

    proteins: Proteins
    search: SearchSettings
    settings: PmfSettings
    scorer: Scorer
    library: Library
    null: NullModel
    seed: int

    @classmethod
    def index(
        cls, proteins: Proteins, search: SearchSettings, settings: PmfSettings, scorer: Scorer, seed: int
    ) -> "Identifier":
        library = Library(proteins, search)
        scorer.prepare(library.masses)
        return cls(proteins, search, settings, scorer, library, NullModel.build(proteins, search, seed), seed)

    def identify(self, peaks: Array) -> list[Hit]:
        """Return the hits of a fingerprint: the components of the mixture, then the other hits of the first search.

        Each component is a significant hit that was found after the peaks of the earlier components were removed.
        """
        excluded = excluded_masses(self.settings.exclude)
        peaks = peaks[~(np.abs(peaks[:, None] - excluded) <= self.settings.tolerance.in_daltons(excluded)).any(axis=1)]
        first = hits = self._search(peaks)
        components: list[Hit] = []
        # Not simply the first hit: a giant protein can outscore the right one and still fit no better than chance.
        while best := next((hit for hit in hits if hit.p_value <= self.settings.significance), None):
            components.append(replace(best, component=len(components) + 1))
            peaks = np.setdiff1d(peaks, best.peaks)
            more = len(components) < self.settings.components and len(peaks) >= _FEWEST_PEAKS_LEFT
            hits = self._search(peaks) if more else []
        found = {hit.protein for hit in components}
        return (components + [hit for hit in first if hit.protein not in found])[: max(self.settings.hits, len(found))]

    def _search(self, peaks: Array) -> list[Hit]:
        if not len(peaks):
            return []
        matches = self.library.match(peaks, self.settings.tolerance)
        best, scores = rank_proteins(matches, self.scorer, self.settings, np.random.default_rng(self.seed))
        return [
            Hit(int(protein), float(scores[row]), float(p_value), peaks[best.pair_peak[best.pair_protein == row]])
            for row, (protein, p_value) in enumerate(zip(best.proteins, self.null.p_values(best), strict=True))
        ]

    def explain(self, hit: Hit) -> tuple[pd.DataFrame, Array]:
        """Return a table of the closest peptide for each of the hit's peaks, and a mask of the residues they cover."""
        protein = self.proteins.take(np.array([hit.protein]))
        peptides, sequence = peptide_masses(protein, self.search), protein.residues.tobytes().decode()
        closest = np.abs(hit.peaks[:, None] - peptides.mz).argmin(axis=1)
        start, length = peptides.start[closest], peptides.length[closest].astype(np.int64)
        covered = np.zeros(len(sequence), np.bool_)
        covered[ragged_ranges(start, length)[0]] = True
        columns = {
            "mz": hit.peaks,
            "peptide": [sequence[first : first + size] for first, size in zip(start, length, strict=True)],
            "start": start + 1,
            "end": start + length,
            "variable_mod_mass": peptides.shift[closest].astype(np.float64).round(4),
            "error_ppm": ((hit.peaks / peptides.mz[closest] - 1) * 1e6).round(2),
        }
        return pd.DataFrame(columns), covered
