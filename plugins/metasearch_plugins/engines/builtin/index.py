"""The distinct peptidoforms that some spectrum could match, sorted by mass."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from metasearch.plugin import RESIDUE_MASS, WATER, Array, Proteins, SearchSettings, digest, kernel
from metasearch_plugins.engines.builtin.forms import (
    C_TERM,
    ENDS_PROTEIN,
    MAX_VARIABLE_MODS,
    N_TERM,
    NUMBER_BITS,
    PROTEIN_C_TERM,
    PROTEIN_N_TERM,
    RESIDUE,
    SITE_BITS,
    SITES,
    STARTS_PROTEIN,
    Chemistry,
    Forms,
    spell,
)

# A key is the mass in whole units, above a hash of the peptidoform. Sorting by it brings duplicates together, and
# puts equal masses in an order that owes nothing to the order of the proteins.
UNITS_PER_DALTON = 8192
HASH_BITS = 36
MAX_MASS = 16_000.0

_WANTED_BINS_PER_DALTON = 64
_BATCH = 50_000
_METHIONINE, _ISOLEUCINE, _J, _LEUCINE = b"MIJL"


@dataclass(frozen=True)
class PeptideIndex:
    forms: Forms
    key: Array
    missed: Array
    """Missed cleavages."""

    def positions(self, masses: Array) -> Array:
        """How many forms are lighter than each mass."""
        units = np.rint(np.clip(masses, 0, MAX_MASS) * UNITS_PER_DALTON).astype(np.int64)
        return np.searchsorted(self.key, units << HASH_BITS)


def build_index(
    proteins: Proteins, search: SearchSettings, chemistry: Chemistry, low: Array, high: Array, pool: Executor
) -> PeptideIndex:
    """Forms far from every mass window, `low` to `high`, are never stored."""
    residues, offsets = np.array(proteins.residues), np.array(proteins.offsets, np.int64)
    starts, lengths = digest(proteins, search)
    cuts = search.enzyme.cuts_between(*np.indices((256, 256))) & (search.specificity != "none")
    wanted = _wanted_bins(low, high)

    def batch(first: int) -> tuple[Array, ...]:
        span = slice(first, first + _BATCH)
        arguments = (residues, offsets, starts[span], lengths[span], chemistry, search.max_variable_mods, wanted)
        found = np.empty((3 * _BATCH, 3), np.int64)
        count = _modify(*arguments, found)
        if count > len(found):
            found = np.empty((count, 3), np.int64)
            _modify(*arguments, found)
        peptide, code, units = (column.copy() for column in found[:count].T)
        start, length = starts[span][peptide], lengths[span][peptide]
        hashes, missed = _describe(*spell(Forms(residues, start, length, code), chemistry, np.arange(count)), cuts)
        return units << HASH_BITS | hashes, start, length, code, missed

    batches = pool.map(batch, range(0, max(len(starts), 1), _BATCH))
    key, start, length, code, missed = (np.concatenate(parts) for parts in zip(*batches, strict=True))
    rows = _distinct(np.argsort(key), key, residues, start, length)
    return PeptideIndex(Forms(residues, start[rows], length[rows], code[rows]), key[rows], missed[rows])


def _wanted_bins(low: Array, high: Array) -> Array:
    size = int(MAX_MASS * _WANTED_BINS_PER_DALTON)
    margin = 2 / UNITS_PER_DALTON
    first = np.clip((low.ravel() - margin) * _WANTED_BINS_PER_DALTON, 0, size).astype(np.int64)
    after = np.clip((high.ravel() + margin) * _WANTED_BINS_PER_DALTON + 1, 0, size).astype(np.int64)
    return np.cumsum(np.bincount(first, minlength=size + 1) - np.bincount(after, minlength=size + 1))[:size] > 0


@kernel
def _modify(
    residues: Array,
    offsets: Array,
    starts: Array,
    lengths: Array,
    chemistry: Chemistry,
    max_mods: int,
    wanted: Array,
    found: Array,
) -> int:
    """Count the wanted forms of the peptides, and record each one's peptide, code and mass while there is room."""
    sites = np.empty((65 * MAX_VARIABLE_MODS, 2), np.int64)  # slot (terminus or residue) and code
    chosen = np.empty(max_mods + 1, np.int64)
    count = protein = 0
    for peptide in range(len(starts)):
        start, length = starts[peptide], np.int64(lengths[peptide])
        while offsets[protein + 1] <= start:
            protein += 1
        first = offsets[protein]
        starts_protein = start == first or (start == first + 1 and residues[first] == _METHIONINE)
        ends_protein = start + length == offsets[protein + 1]
        flags = STARTS_PROTEIN * starts_protein + ENDS_PROTEIN * ends_protein

        bare, options = WATER, 0
        for slot in range(-1, length + 1):
            place, position = RESIDUE, np.int64(slot)
            if slot < 0:
                place, position = PROTEIN_N_TERM if starts_protein else N_TERM, np.int64(0)
            elif slot == length:
                place, position = PROTEIN_C_TERM if ends_protein else C_TERM, length - 1
            letter = residues[start + position]
            bare += chemistry.fixed[place, letter] + (RESIDUE_MASS[letter] if place == RESIDUE else 0.0)
            allowed, number = chemistry.variable[place, letter], 0
            while allowed:
                if allowed & 1:
                    sites[options, 0], sites[options, 1] = slot, position << NUMBER_BITS | number
                    options += 1
                allowed, number = allowed >> 1, number + 1

        depth = following = 0
        while True:  # depth first, through every choice of sites in different slots
            mass, code = bare, 0
            for level in range(depth):
                code = code << SITE_BITS | sites[chosen[level], 1]
                mass += chemistry.mass[code & MAX_VARIABLE_MODS]
            if 0 < mass < MAX_MASS and wanted[int(mass * _WANTED_BINS_PER_DALTON)]:
                if count < len(found):
                    found[count, 0], found[count, 1] = peptide, code & SITES | flags
                    found[count, 2] = int(mass * UNITS_PER_DALTON + 0.5)
                count += 1
            while depth and following < options and sites[following, 0] == sites[chosen[depth - 1], 0]:
                following += 1
            while depth and (following == options or depth == max_mods):
                depth -= 1
                following = chosen[depth] + 1
            if following == options:
                break
            chosen[depth] = following
            depth, following = depth + 1, following + 1
    return count


@kernel
def _describe(
    letters: Array, offsets: Array, deltas: Array, n_term: Array, c_term: Array, cuts: Array
) -> tuple[Array, Array]:
    """Each peptidoform's hash, with I as L, and its missed cleavages."""
    hashes, missed = np.empty(len(n_term), np.int64), np.zeros(len(n_term), np.uint8)
    for row in range(len(n_term)):
        mixed = np.uint64(int(n_term[row] * 1e4) * 1_000_000_007 + int(c_term[row] * 1e4))
        previous, inside = np.int64(0), 0
        for position in range(offsets[row], offsets[row + 1]):
            letter = np.int64(letters[position])
            inside += position > offsets[row] and cuts[previous, letter]
            previous = letter
            symbol = _LEUCINE if letter in (_ISOLEUCINE, _J) else letter
            mixed = (mixed ^ np.uint64(symbol + 256 * int(deltas[position] * 1e4))) * np.uint64(0x9E3779B97F4A7C15)
            mixed ^= mixed >> np.uint64(29)
        hashes[row], missed[row] = mixed >> np.uint64(64 - HASH_BITS), inside
    return hashes, missed


@kernel
def _distinct(order: Array, key: Array, residues: Array, start: Array, length: Array) -> Array:
    """One row for each key. Of spellings that differ in I and L, the first in the alphabet."""
    count = 0
    for row in order:
        held = order[count - 1]
        if count == 0 or key[row] != key[held]:
            order[count] = row
            count += 1
            continue
        for i in range(min(length[row], length[held])):
            if residues[start[row] + i] != residues[start[held] + i]:
                if residues[start[row] + i] < residues[start[held] + i]:
                    order[count - 1] = row
                break
    return order[:count]
