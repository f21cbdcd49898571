"""The peptide masses of a database, and which of them fit a list of peaks."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from metasearch.arrays import Array, ragged_ranges
from metasearch.chemistry.masses import PROTON, RESIDUE_MASS, WATER, residue_mask
from metasearch.chemistry.modification import Modification
from metasearch.chemistry.tolerance import Tolerance
from metasearch.host.kinds.scorer import PeakMatches, PeptideMasses
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings
from metasearch.preparing.database.digestion import digest

_LIGHTEST, _HEAVIEST, _STEP = 400.0, 6000.0, 100.0
_BINS = int(_HEAVIEST / _STEP) + 1
_PROTEINS_AT_ONCE = 20_000
_MEAN_RESIDUE_MASS = 111.1


@dataclass(frozen=True)
class ProteinPeptides:
    """The peptides of some proteins, as arrays with one entry for each peptide and set of modifications."""

    mz: Array
    start: Array
    """The position of the peptide's first residue in `Proteins.residues`."""
    length: Array
    shift: Array
    """The mass of the variable modifications."""


def peptide_masses(proteins: Proteins, search: SearchSettings) -> ProteinPeptides:
    """Digest the proteins, and return their peptides from 400 to 6000 Da with their singly protonated masses.

    A peptide is listed once for each combination of counts of the variable modifications that it can carry.
    """
    start, length = digest(proteins, search)
    end = start + length

    def sites(modification: Modification) -> Array:
        fits = residue_mask(modification.residues)[proteins.residues] | (not modification.residues)
        if modification.terminus is None:
            running = np.concatenate([[0], np.cumsum(fits)])
            return running[end] - running[start]
        protein = np.searchsorted(proteins.offsets, start, side="right") - 1
        if modification.terminus == "N":
            at_end, fits = start <= proteins.offsets[protein] + 1, fits[start]
        else:
            at_end, fits = end == proteins.offsets[protein + 1], fits[end - 1]
        return (fits & (at_end | (not modification.protein_terminal))).astype(np.int64)

    # A residue of unknown mass puts its peptides out of range.
    running = np.concatenate([[0], np.cumsum(np.nan_to_num(RESIDUE_MASS, nan=_HEAVIEST)[proteins.residues])])
    plain = running[end] - running[start] + WATER + PROTON + sum(each.mass * sites(each) for each in search.fixed_mods)
    room = [sites(each) for each in search.variable_mods]
    parts = []
    for counts in product(range(search.max_variable_mods + 1), repeat=len(room)):
        if sum(counts) <= search.max_variable_mods:
            shift = float(sum(count * each.mass for count, each in zip(counts, search.variable_mods, strict=True)))
            kept = (plain + shift >= _LIGHTEST) & (plain + shift < _HEAVIEST)
            for count, available in zip(counts, room, strict=True):
                kept &= available >= count
            parts.append((plain[kept] + shift, start[kept], length[kept], np.full(kept.sum(), shift, np.float32)))
    return ProteinPeptides(*(np.concatenate(column) for column in zip(*parts, strict=True)))


class Library:
    """The peptide masses of a database, sorted so that peaks can be looked up in them."""

    def __init__(self, proteins: Proteins, search: SearchSettings) -> None:
        masses, owners, counts = [], [], []
        for first in range(0, len(proteins), _PROTEINS_AT_ONCE):
            part = proteins.take(np.arange(first, min(first + _PROTEINS_AT_ONCE, len(proteins))))
            peptides = peptide_masses(part, search)
            owner = np.searchsorted(part.offsets, peptides.start, side="right") - 1
            cells = np.bincount(owner * _BINS + (peptides.mz / _STEP).astype(np.int64), minlength=len(part) * _BINS)
            masses.append(peptides.mz)
            owners.append((owner + first).astype(np.int32))
            counts.append(np.cumsum(cells.reshape(-1, _BINS), axis=1, dtype=np.int32).T)
        mz = np.concatenate(masses)
        order = np.argsort(mz)
        self.masses = PeptideMasses(mz[order], np.concatenate(owners)[order], proteins.lengths * _MEAN_RESIDUE_MASS)
        self._lighter_than = np.hstack(counts)

    def __len__(self) -> int:
        return len(self.masses.protein_mass)

    def peptide_counts(self, peaks: Array) -> Array:
        """Count each protein's peptides in the mass range of the peaks, widened to multiples of 100 Da."""
        low, high = (np.array([peaks[0] - _STEP, peaks[-1]]) / _STEP).astype(np.int64).clip(0, _BINS - 1)
        return self._lighter_than[high] - self._lighter_than[low]

    def match(self, peaks: Array, tolerance: Tolerance) -> PeakMatches:
        """Match the peaks to peptides, and return the matches of every protein that explains at least one peak."""
        width = tolerance.in_daltons(peaks)
        low, high = np.searchsorted(self.masses.mz, [peaks - width, peaks + width])
        entry, _ = ragged_ranges(low, high - low)
        peak = np.repeat(np.arange(len(peaks)), high - low)
        key = self.masses.protein[entry].astype(np.int64) * len(peaks) + peak
        order = np.argsort(key)
        key, error = key[order], (peaks[peak] - self.masses.mz[entry])[order]
        new_pair = np.diff(key, prepend=-1) > 0
        protein, pair_peak = np.divmod(key[new_pair], len(peaks))
        new_protein = np.diff(protein, prepend=-1) > 0
        return PeakMatches(
            peaks=peaks,
            tolerance=tolerance,
            proteins=protein[new_protein],
            peptide_counts=np.maximum(self.peptide_counts(peaks)[protein[new_protein]], 1),
            pair_protein=np.cumsum(new_protein) - 1,
            pair_peak=pair_peak,
            match_pair=np.cumsum(new_pair) - 1,
            match_error=error,
        )


def narrowed(matches: PeakMatches, positions: Array) -> PeakMatches:
    """Return the matches of only the proteins at these positions of `matches.proteins`, in this order."""
    first, last = np.searchsorted(matches.pair_protein, [positions, positions + 1])
    pairs, _ = ragged_ranges(first, last - first)
    low, high = np.searchsorted(matches.match_pair, [pairs, pairs + 1])
    return replace(
        matches,
        proteins=matches.proteins[positions],
        peptide_counts=matches.peptide_counts[positions],
        pair_protein=np.repeat(np.arange(len(positions)), last - first),
        pair_peak=matches.pair_peak[pairs],
        match_pair=np.repeat(np.arange(len(pairs)), high - low),
        match_error=matches.match_error[ragged_ranges(low, high - low)[0]],
    )
