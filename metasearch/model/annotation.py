"""Matching the fragment ions of many peptides to the peaks of their spectra.

It is written in plain NumPy, apart from the lookup in `PeakAxis`, so that a first start has little to compile.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from metasearch.arrays import Array
from metasearch.chemistry.ions import SERIES, FragmentIons, breakage_of, fragment_ions, top_fragment_charge
from metasearch.chemistry.peptides import Peptides
from metasearch.chemistry.tolerance import Tolerance
from metasearch.model.peak_axis import PeakAxis
from metasearch.model.spectra import Spectra

PLAIN, PHOSPHATE_LOSS = 0, 1
"""The values of `FragmentIons.variant` for a plain ion and for the loss of phosphoric acid. Higher values are
satellites: isotope peaks and other losses."""


@dataclass(frozen=True)
class Annotation:
    """The fragment ions of some peptides, and the peaks that match them."""

    ions: FragmentIons
    peak: Array
    """For each ion, the strongest peak within the tolerance, as a position in the spectra's `mz`; -1 if none."""
    plain_is_seen: Array
    """For each ion, whether the plain ion of its bond, series and charge has a peak."""

    def labels(self, chosen: Array) -> list[str]:
        return FragmentIons(*(column[chosen] for column in self.ions)).labels()


def annotate(
    peptides: Peptides, charge: Array, spectra: Spectra, spectrum: Array, tolerance: Tolerance | Sequence[Tolerance]
) -> Annotation:
    """Find the peak that matches each fragment ion of each peptide, satellites included.

    `charge` (the precursor's) and `spectrum` (a row of `spectra`) have one entry for each peptide. `tolerance` is
    either one for all, or one for each peptide.
    """
    breakage = breakage_of(spectra.table["activation"])[spectrum]
    ions = fragment_ions(peptides, top_fragment_charge(charge), breakage, satellites=True)
    if isinstance(tolerance, Tolerance):
        width = tolerance.in_daltons(ions.mz)
    else:
        ppm, daltons = np.array([(each.ppm, each.daltons) for each in tolerance]).reshape(-1, 2)[ions.peptide].T
        width = ions.mz * ppm * 1e-6 + daltons
    peak = PeakAxis(spectra).strongest(spectrum[ions.peptide], ions.mz, width)
    charges = int(ions.charge.max(initial=1))
    family = ((peptides.offsets[ions.peptide] + ions.bond) * len(SERIES) + ions.series) * charges + ions.charge - 1
    seen = np.zeros(len(peptides.residues) * len(SERIES) * charges, np.bool_)
    seen[family[(ions.variant == PLAIN) & (peak >= 0)]] = True
    return Annotation(ions, peak, seen[family])


def spectrum_of_peaks(spectra: Spectra) -> Array:
    """For each peak, the row of its spectrum."""
    return np.repeat(np.arange(len(spectra)), np.diff(spectra.offsets))


def intensity_ranks(spectra: Spectra) -> Array:
    """Return each peak's rank by intensity within its spectrum, with 0 for the most intense."""
    owner = spectrum_of_peaks(spectra)
    ranks = np.empty(len(owner), np.int64)
    ranks[np.lexsort((-spectra.intensity, owner))] = np.arange(len(owner)) - spectra.offsets[owner]
    return ranks
