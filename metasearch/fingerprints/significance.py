"""P-values for fingerprint hits, from decoy proteins.

The decoys of a tandem search keep each peptide's mass, so they would match a fingerprint as well as their targets do.
Here each protein is therefore shuffled as a whole.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammainc

from metasearch.arrays import Array
from metasearch.fingerprints.library import Library
from metasearch.host.kinds.scorer import PeakMatches
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings

_FEWEST_DECOYS, _MOST_DECOYS = 3000, 20_000
_TAIL = 30
# The tail is fitted to a few decoys and then extrapolated, so the expected number of chance hits gets a safety factor.
_CAUTION = 1.5


@dataclass(frozen=True)
class NullModel:
    """Shuffled proteins that show how well a fingerprint matches by chance. `targets` is the database's size."""

    decoys: Library
    targets: int

    @classmethod
    def build(cls, proteins: Proteins, search: SearchSettings, seed: int) -> "NullModel":
        rng = np.random.default_rng(seed)
        count = int(np.clip(len(proteins), _FEWEST_DECOYS, _MOST_DECOYS))
        sample = proteins.take(np.resize(rng.permutation(len(proteins)), count))
        order = np.argsort(np.repeat(np.arange(count), sample.lengths) + rng.random(len(sample.residues)))
        return cls(Library(replace(sample, residues=sample.residues[order]), search), len(proteins))

    def p_values(self, hits: PeakMatches) -> Array:
        """For each hit, the chance that some protein of a random database this large fits the peaks as well.

        The fit is measured as "surprise": -ln of the Poisson probability of matching at least that many peaks. So it
        does not depend on the scorer.
        """
        decoys = self.decoys.match(hits.peaks, hits.tolerance)
        # For each peak, the chance that one random peptide fits it.
        fitting = np.bincount(decoys.pair_peak[decoys.match_pair], minlength=len(hits.peaks)) + 0.5
        chance = fitting / max(self.decoys.peptide_counts(hits.peaks).sum(), 1)
        surprise, null = _surprise(hits, chance), np.sort(_surprise(decoys, chance))
        tail = np.concatenate([np.zeros(_TAIL), null])[-_TAIL:]
        # A true p-value falls by a factor of e for each unit of surprise; we never assume a steeper fall.
        scale = max(float(np.mean(tail - tail[0])), 1.0)
        counted = len(null) - np.searchsorted(null, surprise)
        expected = np.where(
            surprise > tail[0], _TAIL * np.exp(-(surprise - tail[0]) / scale), np.maximum(counted, _TAIL)
        )
        return np.asarray(-np.expm1(-_CAUTION * expected * self.targets / len(self.decoys)))


def _surprise(matches: PeakMatches, chance: Array) -> Array:
    sizes, size = np.unique(matches.peptide_counts, return_inverse=True)
    expected = -np.expm1(-np.outer(sizes, chance)).sum(axis=1)
    matched = np.bincount(matches.pair_protein, minlength=len(matches.proteins))
    return np.asarray(-np.log(np.maximum(gammainc(matched, expected[size]), 1e-300)))
