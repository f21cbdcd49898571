"""Removing the peaks of identified peptides from spectra, and recognising further peptides that only repeat those."""

from dataclasses import replace

import numpy as np

from metasearch.arrays import Array, batches, ragged_ranges
from metasearch.chemistry.ions import SATELLITES, SERIES, breakage_of, fragment_ions, ion_mz
from metasearch.chemistry.masses import AMMONIA, I_AS_L, ISOTOPE_STEP, WATER
from metasearch.chemistry.peptides import Peptides
from metasearch.chemistry.tolerance import Tolerance
from metasearch.model.annotation import spectrum_of_peaks
from metasearch.model.peak_axis import PeakAxis
from metasearch.model.spectra import Spectra

_BATCH = 20_000
_PRECURSOR_SHIFTS = np.add.outer([0, -WATER, -AMMONIA], np.arange(3) * ISOTOPE_STEP).ravel()
# Internal ions are removed only if the fragment tolerance is at most this many daltons. At unit resolution they would
# cover most of the spectrum.
_HIGH_RESOLUTION = 0.1
_LONGEST_INTERNAL = 6
_WORD, _SHARED_WORDS, _LONG_ENOUGH = 3, 0.4, 12


def leftover_peaks(spectra: Spectra, rows: Array, peptides: Peptides, charges: Array, tolerance: Tolerance) -> Spectra:
    """Return the spectra without the peaks that the peptides explain. Peptide i was found in spectrum `rows[i]`."""
    axis, kept = PeakAxis(spectra), np.ones(len(spectra.mz), np.bool_)

    def remove(row: Array, mz: Array) -> Array:
        """Mark the peaks of these ions for removal, and return whether each ion has a peak."""
        first, count = axis.matches(row, mz, tolerance.in_daltons(mz))
        kept[ragged_ranges(first, count)[0]] = False
        return count > 0

    breakage = breakage_of(spectra.table["activation"])
    for batch in batches(np.argsort(rows, kind="stable"), _BATCH):
        own, row, charge = peptides.take(batch), rows[batch], np.maximum(charges[batch], 1)
        ions = fragment_ions(own, np.minimum(charge, 3), breakage[row])
        seen = remove(row[ions.peptide], ions.mz)
        for letters, shift, _ in SATELLITES:
            parents = seen & np.isin(ions.series, [SERIES.index(letter) for letter in letters])
            remove(row[ions.peptide[parents]], ions.mz[parents] + shift / ions.charge[parents])
        for shift in _PRECURSOR_SHIFTS:
            remove(row, ion_mz(own.masses() + shift, charge))
        if tolerance.in_daltons(500) <= _HIGH_RESOLUTION:
            b = (ions.series == 0) & (ions.charge == 1) & (ions.variant == 0)
            owner, ladder = ions.peptide[b], ions.mz[b]
            for length in range(2, _LONGEST_INTERNAL + 1):
                inside = owner[length:] == owner[:-length]
                remove(row[owner[length:][inside]], ion_mz((ladder[length:] - ladder[:-length])[inside], 1))
    return _keeping(spectra, kept)


def first_of_same_scan(spectra: Spectra) -> Array:
    """Return, for each spectrum, the first row that has the same scan and the same peaks.

    A scan that is listed with several precursors or charges has a row for each, and only one may be searched again.
    """
    owner = spectrum_of_peaks(spectra)
    sums = [np.bincount(owner, values, len(spectra)) for values in (spectra.mz, spectra.intensity)]
    scan = spectra.table.groupby(["run", "scan", *sums], sort=False).ngroup().to_numpy()
    return np.unique(scan, return_index=True)[1][scan]


def without_peaks(spectra: Spectra, rows: Array) -> Spectra:
    """Return the spectra with all peaks removed from those where the boolean mask `rows` is true."""
    return _keeping(spectra, np.repeat(~rows, np.diff(spectra.offsets))) if rows.any() else spectra


def _keeping(spectra: Spectra, peaks: Array) -> Spectra:
    offsets = spectra.offsets - np.searchsorted(np.flatnonzero(~peaks), spectra.offsets)
    return replace(spectra, mz=spectra.mz[peaks], intensity=spectra.intensity[peaks], offsets=offsets)


def near_copies(rows: Array, peptides: Peptides, earlier_rows: Array, earlier: Peptides) -> Array:
    """Return whether each peptide is an anagram of an earlier one of its spectrum, or shares much of its sequence.

    Such a peptide can match what is left of the earlier one's peaks, and shuffled decoys do not account for that error.
    `rows` and `earlier_rows` give each peptide's spectrum.
    """
    owner, words = _words(rows, peptides)
    shared = np.bincount(owner, np.isin(words, _words(earlier_rows, earlier)[1]), len(peptides))
    anagram = np.isin(_compositions(rows, peptides), _compositions(earlier_rows, earlier))
    return anagram | (shared >= _SHARED_WORDS * (np.minimum(peptides.lengths, _LONG_ENOUGH) - _WORD + 1))


def _words(rows: Array, peptides: Peptides) -> tuple[Array, Array]:
    """Return two arrays over all stretches of three residues: the peptide, and a code for the stretch and its
    spectrum."""
    owner = np.repeat(np.arange(len(peptides)), peptides.lengths)
    starts = np.flatnonzero(owner[: 1 - _WORD] == owner[_WORD - 1 :])
    words = rows[owner[starts]].astype(np.int64)
    for step in range(_WORD):
        words = words << 5 | I_AS_L[peptides.residues[starts + step]] & 31
    return owner[starts], words


def _compositions(rows: Array, peptides: Peptides) -> Array:
    weights = np.random.default_rng(0).integers(2**24, size=256)[I_AS_L]
    return rows.astype(np.int64) << 32 | peptides.sum_over_residues(weights[peptides.residues]).astype(np.int64)
