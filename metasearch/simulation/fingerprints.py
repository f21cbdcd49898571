"""Simulated MALDI peak lists."""

from collections.abc import Sequence

import numpy as np

from metasearch.arrays import Array
from metasearch.fingerprints.library import peptide_masses
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings

_LIGHTEST, _HEAVIEST = 800.0, 3500.0
_ERROR_PPM = 15.0
_MISSED_CLEAVAGE_ODDS = 0.25
_COMPLETE = SearchSettings(missed_cleavages=0, min_length=4)
_PARTIAL = SearchSettings(missed_cleavages=1, min_length=4)


def simulate_fingerprint(
    proteins: Proteins, present: Sequence[int], peaks_each: int, noise_peaks: int, rng: np.random.Generator
) -> Array:
    """Return the masses of a simulated fingerprint.

    It has up to `peaks_each` tryptic peptides of each `present` protein, and noise with the mass defect of peptides.
    """
    masses = []
    for row in present:
        protein = proteins.take(np.array([row]))
        mz = np.unique(peptide_masses(protein, _PARTIAL).mz)
        mz = mz[(mz > _LIGHTEST) & (mz < _HEAVIEST)]
        odds = np.where(np.isin(mz, peptide_masses(protein, _COMPLETE).mz), 1, _MISSED_CLEAVAGE_ODDS)
        masses.append(mz[np.argsort(rng.exponential(size=len(mz)) / odds)[:peaks_each]])
    nominal = np.rint(_LIGHTEST + rng.beta(1, 2.2, noise_peaks) * (_HEAVIEST - _LIGHTEST))
    mz = np.concatenate([*masses, nominal * rng.normal(1.0005, 3.5e-5, noise_peaks)])
    return np.unique((mz * (1 + rng.normal(0, _ERROR_PPM * 1e-6, len(mz)))).round(4))
