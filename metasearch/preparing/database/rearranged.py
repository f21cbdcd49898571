"""Finding the entries of a FASTA that are reversed or shuffled copies of other entries.

Such copies are usually decoys, and this recognises them whatever their accessions are.
"""

from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from metasearch.chemistry.masses import I_AS_L
from metasearch.model.proteins import Proteins
from metasearch.preparing.fasta import unnumbered

_SHORTEST = 7
_BEYOND_CHANCE = 30
"""From this length on, a rearrangement is no coincidence. Shorter sequences, such as the peptides of an HLA list, can
be rearrangements of each other by chance."""
_SHARE_BEYOND_CHANCE = 0.1
_MOST_IDENTITY = 0.6
"""Two sequences that agree at a larger share of their positions than this are variants of one protein."""
_WORDS_TRIED = 40
_WEIGHT = np.random.default_rng(0).integers(0, 2**32, 256, np.uint32)[I_AS_L]
_AS_L = I_AS_L.tobytes()


class Copy(NamedTuple):
    """A protein that is a rearrangement of another. `row` and `original` are the rows of the two in `Proteins`."""

    row: int
    original: int
    is_reversed: bool
    """True if it is reversed, as a whole or peptide by peptide; False if it is shuffled."""


def rearranged_copies(proteins: Proteins) -> list[Copy]:
    """Return the proteins that are reversed or shuffled copies of other proteins, sorted by row."""
    pairs = [pair for rows in _same_composition(proteins) for pair in _unlike_pairs(rows, proteins)]
    verdicts = [_second_is_copy(*pair[:2], proteins) for pair in pairs]
    # Where neither the names nor the sequences show which of a pair is the copy, follow the majority of the other
    # pairs: either the later entry is the copy, or the earlier one.
    usual = verdicts.count(True) >= verdicts.count(False)
    copies = {}
    for (first, second, is_reversed), verdict in zip(pairs, verdicts, strict=True):
        row, original = (second, first) if (usual if verdict is None else verdict) else (first, second)
        copies[row] = Copy(row, original, is_reversed)
    lengths = proteins.lengths
    kept: list[Copy] = []
    for is_reversed in True, False:
        alike = [each for each in copies.values() if each.is_reversed == is_reversed and each.original not in copies]
        many = is_reversed and len(alike) >= max(_SHARE_BEYOND_CHANCE * len(proteins), 3)
        kept += [each for each in alike if many or lengths[each.row] >= _BEYOND_CHANCE]
    return sorted(kept)


def _same_composition(proteins: Proteins) -> Iterator[list[int]]:
    rows = np.flatnonzero(proteins.lengths > 0)
    if not len(rows):
        return
    lengths = proteins.lengths[rows]
    keys = lengths << 32 | np.add.reduceat(_WEIGHT[proteins.residues], proteins.offsets[rows], dtype=np.uint32)
    _, group, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    members: dict[int, list[int]] = {}
    for at in np.flatnonzero((sizes[group] > 1) & (lengths >= _SHORTEST)).tolist():
        members.setdefault(int(group[at]), []).append(int(rows[at]))
    yield from members.values()


def _unlike_pairs(rows: list[int], proteins: Proteins) -> Iterator[tuple[int, int, bool]]:
    """Yield the pairs among `rows` that have the same residues in a clearly different order.

    Each pair is the earlier row, the later row, and whether one sequence is the other reversed.
    """
    holders: dict[bytes, list[int]] = {}
    for row in rows:
        holders.setdefault(_sequence(row, proteins), []).append(row)
    first = next(iter(holders))
    for sequence, own in holders.items():
        mirrors = (sequence[::-1], sequence[-2::-1] + sequence[-1:])
        earlier = next((each for each in mirrors if each in holders and holders[each][0] < own[0]), first)
        if _differ(earlier, sequence) and (earlier in mirrors or sorted(earlier) == sorted(sequence)):
            is_reversed = earlier in mirrors or _reads_backwards(sequence, earlier)
            # A sequence may be in the file under several names, each with its copy.
            for one, other in zip_longest(holders[earlier], own):
                yield holders[earlier][0] if one is None else one, own[0] if other is None else other, is_reversed


def _differ(one: bytes, other: bytes) -> bool:
    same = np.count_nonzero(np.frombuffer(one, np.uint8) == np.frombuffer(other, np.uint8))
    return bool(same <= _MOST_IDENTITY * len(one))


def _reads_backwards(sequence: bytes, original: bytes) -> bool:
    # A long protein contains many 4-mers by chance, so 5-mers are compared there.
    size = 4 if len(sequence) < 2000 else 5
    starts = range(0, len(sequence) - size + 1, max(len(sequence) // _WORDS_TRIED, 1))
    words = [sequence[start : start + size] for start in starts]
    forwards, backwards = (sum(word[::step] in original for word in words) for step in (1, -1))
    return backwards >= max(len(words) / 5, 2 * forwards, 3)


def _second_is_copy(first: int, second: int, proteins: Proteins) -> bool | None:
    """Return whether the second protein is the copy and the first the original, or None if nothing shows which.

    A copy's accession is its original's with a tag added. Failing that, the original is the one that starts with
    methionine.
    """
    names = [unnumbered(proteins.accessions[row]) for row in (first, second)]
    shorter, longer = sorted(names, key=len)
    letters = iter(longer)
    if len(shorter) < len(longer) and all(letter in letters for letter in shorter):
        return longer == names[1]
    starts = [proteins.residues[proteins.offsets[row]] == ord("M") for row in (first, second)]
    return None if starts[0] == starts[1] else bool(starts[0])


def _sequence(row: int, proteins: Proteins) -> bytes:
    return proteins.residues[proteins.offsets[row] : proteins.offsets[row + 1]].tobytes().translate(_AS_L)
