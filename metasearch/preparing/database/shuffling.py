"""Making decoys by shuffling each peptide of the digest in place, with the cleavage sites fixed.

Each target peptide then has a decoy of its own, called its twin. A segment is the stretch between two neighbouring
cleavage sites. A shuffle cannot serve as a twin if it occurs in the original proteins, or is already the twin of
another peptide. It is enough to check the shortest runs of segments that are long enough to be searched: every longer
peptide contains one of them, however many cleavages it misses.
"""

import numpy as np

from metasearch.arrays import Array, kernel
from metasearch.chemistry.enzyme import Enzyme
from metasearch.chemistry.masses import I_AS_L, residue_mask
from metasearch.model.proteins import Proteins

SHORTEST_WITH_TWINS = 6
"""The shortest peptides that get decoy twins. Nearly every shorter sequence occurs somewhere in a proteome."""
_LONGEST_WORD = 8
_SHUFFLES, _ATTEMPTS = 12, 60
# The residues to substitute where shuffling fails, each listed about as often as it occurs in natural proteins.
_SUBSTITUTES = np.frombuffer(b"AAAAAACDDDDEEEEEFFFGGGGGHHIIIIKKKKLLLLLLLMMNNNPPPPQQQRRRRSSSSSTTTTVVVVVWYY", np.uint8)


def shuffled_residues(
    proteins: Proteins, enzyme: Enzyme, seed: int, *, min_length: int = SHORTEST_WITH_TWINS, reverse: bool = False
) -> Array:
    """Return `proteins.residues` with each peptide shuffled, so that `proteins.offsets` still apply.

    Where no shuffle gives a new sequence (as in AK|EK|LR), one residue is substituted. With `reverse`, the reversed
    order is tried before any random one.
    """
    residues = proteins.residues
    boundary = enzyme.boundaries(residues, proteins.offsets)
    site, blocker = residue_mask(enzyme.after + enzyme.before), residue_mask(enzyme.not_before)
    pinned = site[residues]
    closing = np.flatnonzero(pinned[:-1] & ~boundary[1:-1]) + 1
    pinned[closing[blocker[residues[closing]]]] = True
    first = proteins.offsets[:-1][proteins.lengths > 0]
    methionine = first[residues[first] == ord("M")]
    boundary[methionine + 1] = pinned[methionine] = True
    cuts = np.flatnonzero(boundary)
    result = np.array(residues)
    _shuffle(
        result,
        I_AS_L[residues],
        cuts,
        np.searchsorted(cuts, proteins.offsets),
        pinned,
        blocker,
        _SUBSTITUTES[~(site | blocker)[_SUBSTITUTES]],
        int(np.clip(min_length, SHORTEST_WITH_TWINS, _LONGEST_WORD - 1)),
        np.uint64(seed),
        reverse,
    )
    return result


@kernel
def _mixed(state: np.uint64) -> np.uint64:
    state = (state + np.uint64(0x9E3779B97F4A7C15)) * np.uint64(0xBF58476D1CE4E5B9)
    return state ^ (state >> np.uint64(29))


@kernel
def _digest_of(residues: Array, start: int, end: int) -> np.uint64:
    state = np.uint64(0)
    for at in range(start, end):
        state = _mixed(state ^ np.uint64(I_AS_L[residues[at]]))
    return state


@kernel
def _mark(word: int, slots: int) -> tuple[int, np.uint64]:
    """Return where a Bloom filter stores a word (a few residues packed into an integer): a slot, and three bits."""
    hashed, one, low = _mixed(_mixed(np.uint64(word))), np.uint64(1), np.uint64(63)
    bits = one << (hashed & low) | one << (hashed >> np.uint64(6) & low) | one << (hashed >> np.uint64(12) & low)
    return int(np.int64((hashed >> np.uint64(32)) * np.uint64(slots) >> np.uint64(32))), bits


@kernel
def _may_occur(residues: Array, start: int, end: int, words: Array) -> bool:
    """Return whether every word of `residues[start:end]` is in `words`, the Bloom filter of the original proteins.

    A false positive costs only another shuffle.
    """
    length, word = min(end - start, _LONGEST_WORD), 0
    for at in range(start, end):
        word = (word << 5 | I_AS_L[residues[at]] & 31) & ((1 << 5 * length) - 1)
        if at - start + 1 >= length:
            slot, bits = _mark(word, len(words))
            if words[slot] & bits != bits:
                return False
    return True


@kernel
def _shuffle(
    result: Array,
    text: Array,
    cuts: Array,
    first_segments: Array,
    pinned: Array,
    blocker: Array,
    substitutes: Array,
    shortest: int,
    seed: np.uint64,
    reverse: bool,
) -> None:
    """Shuffle each segment of `result` in place, trying again until the shuffle can serve as a twin.

    The series of shuffles that a segment tries depends only on the seed and on its original residues in `text`.
    """
    words, word = np.zeros(len(text) * (_LONGEST_WORD + 1 - shortest) // 5 + 4096, np.uint64), 0
    for at in range(len(text)):
        word = (word << 5 | text[at] & 31) & ((1 << 5 * _LONGEST_WORD) - 1)
        for length in range(shortest, _LONGEST_WORD + 1):
            slot, bits = _mark(word & ((1 << 5 * length) - 1), len(words))
            words[slot] |= bits
    # An open-addressing hash table of the twins made so far. The upper half of an entry is a hash of the twin, and the
    # lower half a hash of its original.
    twins, half = np.zeros(2 * len(cuts), np.uint64), np.uint64(32)
    movable, original = np.empty(len(text), np.int64), np.empty(len(text), np.uint8)
    slots, entries = np.empty(shortest, np.int64), np.empty(shortest, np.uint64)
    for protein in range(len(first_segments) - 1):
        first, last = first_segments[protein], first_segments[protein + 1]
        for segment in range(first, last):
            start, end, count, runs = cuts[segment], cuts[segment + 1], 0, 0
            for at in range(start, end):
                movable[count], original[count] = at, result[at]
                count += not pinned[at]
            state = _mixed(_mixed(seed) ^ _digest_of(text, start, end))
            for attempt in range(0 if count > 1 else _SHUFFLES - 1, _ATTEMPTS if count else 0):
                for i in range(count):
                    result[movable[i]] = original[i]
                for i in range(count - 1, 0, -1):
                    state = _mixed(state)
                    j = min(i, count - 1 - i) if reverse and not attempt else np.int64(state >> half) % (i + 1)
                    result[movable[i]], result[movable[j]] = result[movable[j]], result[movable[i]]
                # A blocking residue in first place (proline, for trypsin) would remove the cleavage site before this
                # peptide.
                while blocker[result[start]] and not blocker[text[start]]:
                    state = _mixed(state)
                    other = movable[np.int64(state >> half) % count]
                    result[start], result[other] = result[other], result[start]
                if attempt >= _SHUFFLES:
                    state = _mixed(state)
                    result[movable[attempt % count]] = substitutes[np.int64(state >> half) % len(substitutes)]
                changed = attempt >= _SHUFFLES - 1
                for at in range(start, end):
                    changed |= I_AS_L[result[at]] != text[at]
                # Check the runs of segments that end with this one, or with a following segment that has only fixed
                # residues (a lone K, say) and so cannot be changed itself.
                is_new, runs, right = changed, 0, segment + 1
                while is_new:
                    left = segment
                    while left > first and cuts[right] - cuts[left] < shortest:
                        left -= 1
                    if cuts[right - 1] - cuts[left] < shortest <= cuts[right] - cuts[left]:
                        twin = _digest_of(result, cuts[left], cuts[right]) >> half
                        entries[runs] = twin << half | _digest_of(text, cuts[left], cuts[right]) >> half
                        slot = int(np.int64(twin * np.uint64(len(twins)) >> half))
                        while twins[slot] and twins[slot] >> half != twin:
                            slot = (slot + 1) % len(twins)
                        is_new = twins[slot] == entries[runs] or not (
                            twins[slot] or _may_occur(result, cuts[left], cuts[right], words)
                        )
                        slots[runs] = slot
                        runs += 1
                    if (
                        right == last
                        or cuts[right] - start >= shortest
                        or not pinned[cuts[right] : cuts[right + 1]].all()
                    ):
                        break
                    right += 1
                if is_new:
                    for run in range(runs):
                        twins[slots[run]] = entries[run]
                    break
