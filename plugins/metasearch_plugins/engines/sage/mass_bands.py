"""Giving Sage only the peptides that some precursor can match, one band of masses at a time.

Building the index is nearly all of its time and memory, and no other peptide has any effect on its answers.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from math import ceil

import numpy as np

from metasearch.plugin import (
    RESIDUE_MASS,
    WATER,
    Array,
    Modification,
    Proteins,
    SearchSettings,
    digest,
    kernel,
    residue_mask,
)

MARKER = "O"
"""Stands before each peptide that does not start its protein. Sage is told to cut after it, and nowhere else."""
FORMS_PER_BAND = 1_500_000
_BIN = 0.005
"""Daltons. A bin to spare on each side covers single precision."""
_SAMPLE = 5000
_HEADER = np.frombuffer(b">p\n", np.uint8)
_MARKER, _METHIONINE, _NEWLINE = f"{MARKER}M\n".encode()


@dataclass(frozen=True)
class Band:
    rows: Array
    """Its spectra."""
    fasta: bytes
    """An entry for each peptide."""


def can_be_banded(proteins: Proteins, search: SearchSettings) -> bool:
    """Not if the marker is a residue here, nor if Sage must know which peptides end a protein."""
    mods = search.fixed_mods + search.variable_mods
    return _MARKER not in proteins.residues and not any(mod.protein_terminal and mod.terminus == "C" for mod in mods)


def bands(proteins: Proteins, search: SearchSettings, lowest: Array, highest: Array) -> Iterator[Band]:
    """Spectrum i can match the peptides whose masses lie from `lowest[i, j]` to `highest[i, j]`, for any j."""
    starts, lengths = digest(proteins, search)
    if not len(starts):
        return
    masses = _masses(proteins.residues, starts, lengths, RESIDUE_MASS + search.fixed_shifts())
    sites = np.array([residue_mask(mod.residues) for mod in _on_residues(search)], np.int64).reshape(-1, 256)
    needs, shifts = _combinations(search)
    edges = _edges(proteins.residues, starts, lengths, masses, sites, search, float((highest - lowest).max()))
    band_of = np.searchsorted(edges, lowest[:, 0])
    first = np.zeros(len(proteins.residues) + 2, np.bool_)
    first[proteins.offsets] = True
    heaviest = np.nanmax(masses, initial=0) + shifts.max() + 1
    for band in np.unique(band_of):
        rows = np.flatnonzero(band_of == band)
        origin, wanted = _wanted_bins(*(bound[rows].clip(0, heaviest).ravel() for bound in (lowest, highest)))
        chosen = _matchable(proteins.residues, starts, lengths, masses, sites, needs, shifts - origin, wanted)
        if chosen.any():
            yield Band(rows, _entries(proteins.residues, starts[chosen], lengths[chosen], first).tobytes())


def _on_residues(search: SearchSettings) -> list[Modification]:
    return [mod for mod in search.variable_mods if not mod.terminus]


def _combinations(search: SearchSettings) -> tuple[Array, Array]:
    """Each total shift that may occur, and how many sites of each variable modification on residues it needs."""
    inner, most = _on_residues(search), search.max_variable_mods
    ends = {WATER}
    for mod in search.fixed_mods:
        if mod.terminus:
            ends = {mass + mod.mass for mass in ends} | (ends if mod.residues or mod.protein_terminal else set())
    optional = ([0.0, *(mod.mass for mod in search.variable_mods if mod.terminus == end)] for end in "NC")
    ends = {sum(parts) for parts in product(ends, *optional)}
    picks = [pick for size in range(most + 1) for pick in combinations_with_replacement(range(len(inner)), size)]
    needs = np.array([[pick.count(kind) for kind in range(len(inner))] for pick in picks], np.int64)
    shifts = needs @ np.array([mod.mass for mod in inner])
    return np.repeat(needs, len(ends), axis=0), np.add.outer(shifts, sorted(ends)).ravel()


def _edges(
    residues: Array, starts: Array, lengths: Array, masses: Array, sites: Array, search: SearchSettings, window: float
) -> Array:
    """Masses that split the peptidoforms evenly, judging by a sample of them."""
    sample = np.arange(0, len(starts), ceil(len(starts) / _SAMPLE))
    sample = sample[np.argsort(masses[sample])]
    choices = sites.sum(axis=0)
    places = np.array([choices[residues[starts[at] :][: lengths[at]]].sum() for at in sample], np.float64)
    places += sum(bool(mod.terminus and not mod.protein_terminal) for mod in search.variable_mods)
    sizes = np.arange(search.max_variable_mods)
    forms = 1 + np.cumprod((places[:, None] - sizes).clip(0) / (sizes + 1), axis=1).sum(axis=1)
    band = np.cumsum(forms) * len(starts) / len(sample) // FORMS_PER_BAND
    edges = masses[sample[1:][np.diff(band) > 0]]
    # Bands narrower than a precursor's window would index the same peptides again and again.
    return np.unique(np.round(edges / (2 * window))) * 2 * window


def _wanted_bins(lowest: Array, highest: Array) -> tuple[float, Array]:
    origin = lowest.min() - 2 * _BIN
    opens, closes = ((lowest - origin) // _BIN - 1).astype(np.int64), ((highest - origin) // _BIN + 2).astype(np.int64)
    size = closes.max() + 1
    return origin, np.cumsum(np.bincount(opens, minlength=size) - np.bincount(closes, minlength=size)) > 0


@kernel
def _masses(residues: Array, starts: Array, lengths: Array, weights: Array) -> Array:
    masses = np.empty(len(starts), np.float32)
    for peptide in range(len(starts)):
        mass = 0.0
        for at in range(starts[peptide], starts[peptide] + lengths[peptide]):
            mass += weights[residues[at]]
        masses[peptide] = mass
    return masses


@kernel
def _matchable(
    residues: Array,
    starts: Array,
    lengths: Array,
    masses: Array,
    sites: Array,
    needs: Array,
    shifts: Array,
    wanted: Array,
) -> Array:
    chosen = np.zeros(len(starts), np.bool_)
    for peptide in range(len(starts)):
        for combination in range(len(shifts)):
            place = (masses[peptide] + shifts[combination]) / _BIN
            if not (0 <= place < len(wanted) and wanted[int(place)]):
                continue
            possible = True
            for kind in range(len(sites)):
                missing = needs[combination, kind]
                if missing:
                    for at in range(starts[peptide], starts[peptide] + lengths[peptide]):
                        missing -= sites[kind, residues[at]]
                possible = possible and missing <= 0
            if possible:
                chosen[peptide] = True
                break
    return chosen


@kernel
def _entries(residues: Array, starts: Array, lengths: Array, first: Array) -> Array:
    size = 0
    for length in lengths:
        size += length + len(_HEADER) + 2
    text, at = np.empty(size, np.uint8), 0
    for peptide in range(len(starts)):
        start = starts[peptide]
        for character in _HEADER:
            text[at] = character
            at += 1
        if not (first[start] or (first[start - 1] and residues[start - 1] == _METHIONINE)):
            text[at] = _MARKER
            at += 1
        for position in range(start, start + lengths[peptide]):
            text[at] = residues[position]
            at += 1
        text[at] = _NEWLINE
        at += 1
    return text[:at]
