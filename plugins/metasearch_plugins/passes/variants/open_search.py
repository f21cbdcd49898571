"""A search at any precursor mass, in which the fragments beyond one residue may be shifted by the difference.

A fragment that holds the shift is the complement of one that does not. So each peak is looked up twice in an index of
unshifted fragments: as it is, and subtracted from the precursor.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metasearch.plugin import (
    PROTON,
    RESIDUE_MASS,
    WATER,
    Array,
    Proteins,
    SearchSettings,
    Spectra,
    digest,
    kernel,
)

LIGHTEST_SHIFT, HEAVIEST_SHIFT = -150.0, 400.0
_LONGEST = 30
_PEAKS = 50
_LIGHTEST_FRAGMENT, _HEAVIEST_FRAGMENT = 200.0, 2500.0
_RIVALS = 24


@dataclass(frozen=True)
class PlainPeptides:
    """Distinct peptides with only the fixed modifications, by rising mass."""

    residues: Array
    """Of all the proteins."""
    running: Array
    """The mass of all the residues before each position."""
    start: Array
    length: Array
    mass: Array
    n_term: float
    """What is fixed on every N-terminus."""

    @classmethod
    def of(cls, proteins: Proteins, search: SearchSettings) -> "PlainPeptides":
        steps, ends = RESIDUE_MASS + search.fixed_shifts(), {"N": 0.0, "C": 0.0}
        for each in search.fixed_mods:
            if each.terminus and not each.residues and not each.protein_terminal:
                ends[each.terminus] += each.mass
        plain = {"missed_cleavages": min(search.missed_cleavages, 1), "max_length": max(_LONGEST, search.min_length)}
        start, length = digest(proteins, search.model_copy(update=plain | {"specificity": "full"}))
        # A residue of unknown mass puts its peptides out of every precursor's reach.
        running = np.concatenate([[0], np.cumsum(np.nan_to_num(steps, nan=1e5)[proteins.residues])])
        mass = running[start + length] - running[start] + WATER + ends["N"] + ends["C"]
        # Copies of a peptide would pass for its rivals.
        middle = running[start + length // 2] - running[start]
        _, rows = np.unique(
            np.rint(mass * 1e3).astype(np.int64) << 24 | np.rint(middle * 1e3).astype(np.int64) % 2**24, True
        )
        rows = rows[mass[rows] < 1e4]
        return cls(proteins.residues, running, start[rows], length[rows].astype(np.int64), mass[rows], ends["N"])


class OpenMatches(NamedTuple):
    """The best match of each spectrum."""

    peptide: Array
    """-1 if there is none."""
    lead: Array
    """Its score less that of the best unrelated peptide."""
    first_site: Array
    last_site: Array
    """The shift fits best anywhere from `first_site` to here."""


def open_search(spectra: Spectra, masses: Array, peptides: PlainPeptides, width: float) -> OpenMatches:
    """`masses` are the precursors' neutral masses, and `width` is the fragment tolerance in daltons."""
    fragments = np.zeros((len(spectra), _PEAKS))
    for row in range(len(spectra)):
        mz, intensity = spectra.peaks(row)
        usable = mz > _LIGHTEST_FRAGMENT
        tallest = mz[usable][np.argsort(-intensity[usable], kind="stable")[:_PEAKS]]
        fragments[row, : len(tallest)] = tallest - PROTON
    ranges = np.searchsorted(peptides.mass, [masses - HEAVIEST_SHIFT, masses - LIGHTEST_SHIFT])
    tables = peptides.running, peptides.start, peptides.length, peptides.mass, peptides.n_term
    size = int(_HEAVIEST_FRAGMENT / width) + 3
    ends, entries = np.zeros(size, np.int64), np.zeros(2 * peptides.length.sum(), np.int32)
    _index(*tables, 1 / width, ends, entries[:0])
    ends = np.cumsum(ends) - ends
    _index(*tables, 1 / width, ends, entries)
    shortlist = np.full((len(spectra), _RIVALS), -1)
    _shortlist(fragments, masses, ranges, 1 / width, ends, entries, np.zeros(len(peptides.mass), np.uint8), shortlist)
    scores = np.zeros((*shortlist.shape, 3))
    _place_shifts(fragments, masses, shortlist, *tables, width, scores)

    rows, best = np.arange(len(spectra)), scores[:, :, 0].argmax(axis=1)
    peptide = shortlist[rows, best]
    start, end = peptides.start[shortlist], (peptides.start + peptides.length)[shortlist]
    overlaps = (start < end[rows, best, None]) & (end > start[rows, best, None])
    lead = scores[rows, best, 0] - np.where(overlaps, 0, scores[:, :, 0]).max(axis=1)
    return OpenMatches(peptide, lead, *scores[rows, best, 1:].T.astype(np.int64))


@kernel
def _index(
    running: Array, start: Array, length: Array, mass: Array, n_term: float, scale: float, ends: Array, entries: Array
) -> None:
    """Count each bin's b and y fragments in `ends`; if there are `entries`, list their peptides from there on."""
    for peptide in range(len(start)):
        for position in range(start[peptide] + 1, start[peptide] + length[peptide]):
            prefix = running[position] - running[start[peptide]] + n_term
            for fragment in (prefix, mass[peptide] - prefix):
                if _LIGHTEST_FRAGMENT < fragment < _HEAVIEST_FRAGMENT:
                    if len(entries):
                        entries[ends[int(fragment * scale)]] = peptide
                    ends[int(fragment * scale)] += 1


@kernel
def _shortlist(
    fragments: Array,
    masses: Array,
    ranges: Array,
    scale: float,
    ends: Array,
    entries: Array,
    counts: Array,
    best: Array,
) -> None:
    held = np.zeros(_RIVALS, np.int64)
    for row in range(len(masses)):
        first, after = ranges[0, row], ranges[1, row]
        for peak in range(2 * _PEAKS):
            fragment = fragments[row, peak // 2] if peak % 2 else masses[row] - fragments[row, peak // 2]
            if not _LIGHTEST_FRAGMENT < fragment < _HEAVIEST_FRAGMENT or fragments[row, peak // 2] == 0:
                continue
            for slot in range(int(fragment * scale - 0.5), int(fragment * scale + 1.5)):
                low, high = ends[slot - 1], ends[slot]
                while low < high:
                    middle = (low + high) // 2
                    low, high = (middle + 1, high) if entries[middle] < first else (low, middle)
                while low < ends[slot] and entries[low] < after:
                    counts[entries[low]] += 1
                    low += 1
        for place in range(_RIVALS):
            held[place] = 1
        for peptide in range(first, after):
            if counts[peptide] > held[_RIVALS - 1]:
                place = _RIVALS - 1
                while place and counts[peptide] > held[place - 1]:
                    held[place], best[row, place] = held[place - 1], best[row, place - 1]
                    place -= 1
                held[place], best[row, place] = counts[peptide], peptide
            counts[peptide] = 0


@kernel
def _place_shifts(
    fragments: Array,
    masses: Array,
    shortlist: Array,
    running: Array,
    start: Array,
    length: Array,
    mass: Array,
    n_term: float,
    width: float,
    scores: Array,
) -> None:
    """For each listed peptide: the best score over the sites of the shift, and the first and last site that have it."""
    for row in range(len(masses)):
        for rival in range(_RIVALS):
            peptide = shortlist[row, rival]
            if peptide < 0:
                break
            shift = masses[row] - mass[peptide]
            # Moving the shift past a bond changes that bond's ions alone.
            all_shifted = change = most = 0.0
            first = last = 0
            for site in range(1, length[peptide]):
                b = running[start[peptide] + site] - running[start[peptide]] + n_term
                y = mass[peptide] - b
                shifted = _worth(fragments, row, b + shift, width) * 0.7 + _worth(fragments, row, y, width)
                plain = _worth(fragments, row, b, width) * 0.7 + _worth(fragments, row, y + shift, width)
                all_shifted, change = all_shifted + shifted, change + plain - shifted
                if change > most + 1e-6:
                    most, first = change, site
                if change > most - 1e-6:
                    last = site
            scores[row, rival, 0] = all_shifted + most - 0.08 * length[peptide]
            scores[row, rival, 1], scores[row, rival, 2] = first, last


@kernel
def _worth(fragments: Array, row: int, fragment: float, width: float) -> float:
    for rank in range(_PEAKS):
        if abs(fragments[row, rank] - fragment) <= width:
            return 1.3 - 0.6 * rank / _PEAKS
    return 0.0
