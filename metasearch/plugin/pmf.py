"""For scorers of peptide mass fingerprints."""

from metasearch.host.kinds.scorer import PeakMatches, PeptideMasses, Scorer

__all__ = ["PeakMatches", "PeptideMasses", "Scorer"]
