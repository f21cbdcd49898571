"""The ProFound score."""

import numpy as np

from metasearch.plugin import Array
from metasearch.plugin.pmf import PeakMatches, Scorer


class ProFound(Scorer):
    """The Bayesian score of ProFound, without its digestion-pattern term.

    The log of (N - r)! / N! times, for each of the r matched peaks,
    sqrt(2 / pi) * range / sigma * (sum over its peptides of exp(-error^2 / (2 sigma^2))).
    N counts the protein's peptides in the measured range, and sigma is half the tolerance.
    """

    name = "profound"
    citation = (
        "Zhang and Chait (2000), ProFound: an expert system for protein identification using mass spectrometric "
        "peptide mapping information"
    )

    def score(self, matches: PeakMatches, subsets: Array) -> Array:
        sigma = matches.tolerance.in_daltons(matches.peaks[matches.pair_peak]) / 2
        closeness = np.bincount(
            matches.match_pair, np.exp(-0.5 * (matches.match_error / sigma[matches.match_pair]) ** 2)
        )
        per_peak = np.log(np.sqrt(2 / np.pi) * max(np.ptp(matches.peaks), 1.0) / sigma * closeness)
        matched = matches.total(np.ones(len(per_peak)), subsets).astype(np.int64)
        peptides = matches.peptide_counts
        log_factorial = np.concatenate([[0], np.cumsum(np.log(np.arange(1, peptides.max() + 1)))])
        ways = log_factorial[peptides] - log_factorial[np.maximum(peptides - matched, 0)]
        return matches.total(per_peak, subsets) - ways
