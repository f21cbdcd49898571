"""Shuffling each digested peptide in place, with the cleavage sites fixed."""

import numpy as np

from metasearch.chemistry.enzyme import Enzyme
from metasearch.chemistry.masses import residue_mask
from metasearch.database.mapping import begins_at, bucket, index_text
from metasearch.model.arrays import Array, kernel
from metasearch.model.proteins import Proteins

_ATTEMPTS = 12
# Nearly every shorter sequence occurs somewhere in a proteome, so for those it is enough to differ from the original.
_SHORTEST_CHECKED = 5


def shuffled_residues(proteins: Proteins, enzyme: Enzyme, seed: int, *, reverse: bool = False) -> Array:
    """New residues for the same offsets. One peptide always changes one way, and into none of `proteins` if it can."""
    residues = proteins.residues
    boundary = enzyme.boundaries(residues, proteins.offsets)
    first = proteins.offsets[:-1][proteins.lengths > 0]
    boundary[first[residues[first] == ord("M")] + 1] = True
    blocker = residue_mask(enzyme.not_before)
    pinned = residue_mask(enzyme.after + enzyme.before)[residues]
    pinned[1:] |= residue_mask(enzyme.after)[residues[:-1]] & blocker[residues[1:]] & ~boundary[1:-1]
    cuts = np.flatnonzero(boundary)
    return _shuffle(np.array(residues), cuts, pinned, blocker, np.uint64(seed), reverse, *index_text(proteins))


@kernel
def _next_random(state: np.uint64) -> np.uint64:
    state = (state + np.uint64(0x9E3779B97F4A7C15)) * np.uint64(0xBF58476D1CE4E5B9)
    return state ^ (state >> np.uint64(29))


@kernel
def _shuffle(
    residues: Array,
    cuts: Array,
    pinned: Array,
    blocker: Array,
    seed: np.uint64,
    reverse: bool,
    text: Array,
    starts: Array,
    positions: Array,
) -> Array:
    result, trial_text = residues.copy(), text.copy()
    movable, source = np.empty(len(residues), np.int64), np.empty(len(residues), np.int64)
    for segment in range(len(cuts) - 1):
        start, end = cuts[segment], cuts[segment + 1]
        state, count = _next_random(seed), 0
        for at in range(start, end):
            state = _next_random(state ^ np.uint64(text[at]))
            if not pinned[at]:
                movable[count], source[count] = at, at
                count += 1
        for attempt in range(_ATTEMPTS if count > 1 else 0):
            for i in range(count - 1, 0, -1):
                state = _next_random(state)
                j = min(i, count - 1 - i) if reverse and attempt == 0 else np.int64(state >> np.uint64(20)) % (i + 1)
                source[i], source[j] = source[j], source[i]
            if movable[0] == start and blocker[residues[source[0]]] and not blocker[residues[start]]:
                continue  # a proline in front would close the site before this peptide
            for i in range(count):
                result[movable[i]], trial_text[movable[i]] = residues[source[i]], text[source[i]]
            trial = trial_text[start:end]
            is_known = begins_at(text, start, trial)
            low, high = bucket(starts, trial) if len(trial) >= _SHORTEST_CHECKED else (0, 0)
            while low < high and not is_known:
                is_known = begins_at(text, np.int64(positions[low]), trial)
                low += 1
            if not is_known:
                break
    return result
