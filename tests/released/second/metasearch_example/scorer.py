"""A scorer for peptide mass fingerprints."""

import numpy as np

from metasearch.plugin import Array
from metasearch.plugin.pmf import PeakMatches, Scorer


class SharedPeaks(Scorer):
    """The number of matched peaks, over the square root of the protein's number of peptides."""

    name = "shared-peaks"

    def score(self, matches: PeakMatches, subsets: Array) -> Array:
        matched = matches.total(np.ones(len(matches.pair_peak)), subsets)
        return matched / np.sqrt(np.maximum(matches.peptide_counts, 1))
