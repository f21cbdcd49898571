"""Cutting proteins into peptides."""

import numpy as np

from metasearch.arrays import Array, kernel
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings

REQUIRED_TERMINI = {"full": 2, "semi": 1, "none": 0}
_METHIONINE = ord("M")


def digest(proteins: Proteins, search: SearchSettings) -> tuple[Array, Array]:
    """Return the start of each peptide in `proteins.residues`, in ascending order, and its length.

    A protein's first peptide may begin at its initial methionine or just after it. A sequence that occurs twice is
    listed twice.
    """
    boundary = search.enzyme.boundaries(proteins.residues, proteins.offsets)
    missed = search.max_length if search.specificity == "none" else search.missed_cleavages
    rules = (REQUIRED_TERMINI[search.specificity], missed, search.min_length, search.max_length)
    # The number of fully specific peptides has a tight upper bound. Semi-specific and non-specific peptides are counted
    # in a first round of the loop, and recorded in a second.
    room = (missed + 1) * (np.count_nonzero(boundary) + len(proteins)) if search.specificity == "full" else 0
    while True:
        starts, lengths = np.empty(room, np.int64), np.empty(room, np.uint8)
        count = _walk(proteins.residues, proteins.offsets, boundary, *rules, starts, lengths)
        if count <= room:
            return starts[:count], lengths[:count]
        room = count


@kernel
def _walk(
    residues: Array,
    offsets: Array,
    boundary: Array,
    termini: int,
    max_missed: int,
    shortest: int,
    longest: int,
    starts: Array,
    lengths: Array,
) -> int:
    """Return the number of peptides, and write as many of them to `starts` and `lengths` as those arrays can take."""
    count = 0
    for protein in range(len(offsets) - 1):
        first, last = offsets[protein], offsets[protein + 1]
        for start in range(first, last):
            clean_start = int(boundary[start] or (start == first + 1 and residues[first] == _METHIONINE))
            if clean_start + 1 < termini:
                continue
            missed = 0
            for end in range(start + 1, min(last, start + longest) + 1):
                if end - start >= shortest and clean_start + int(boundary[end]) >= termini:
                    if count < len(starts):
                        starts[count], lengths[count] = start, end - start
                    count += 1
                missed += int(boundary[end])
                if missed > max_missed:
                    break
    return count
