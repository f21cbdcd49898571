"""E-values, from the scores that random peptides of the same mass reach on the same spectrum."""

import numpy as np

from metasearch.plugin import Array, kernel

NULL_SIZE = 256
"""A spectrum with fewer candidates is also scored against shuffles of them."""
_LEAST_VARIANCE = 1.0
_SHAPE = 6


@kernel
def shuffles(
    peptides: tuple[Array, Array, Array, Array, Array], count: int, seed: int
) -> tuple[Array, Array, Array, Array, Array]:
    """Shuffle number i is of peptide i modulo their number. The last residue stays, as an enzyme would have it."""
    letters, offsets, deltas, n_term, c_term = peptides
    new_offsets = np.zeros(count + 1, np.int64)
    for row in range(count):
        parent = row % len(n_term)
        new_offsets[row + 1] = new_offsets[row] + offsets[parent + 1] - offsets[parent]
    new_letters, new_deltas = np.empty(new_offsets[-1], np.uint8), np.empty(new_offsets[-1], np.float64)
    new_n_term, new_c_term = np.empty(count, np.float64), np.empty(count, np.float64)
    state = np.uint64(seed)
    for row in range(count):
        parent, first, length = row % len(n_term), new_offsets[row], new_offsets[row + 1] - new_offsets[row]
        new_n_term[row], new_c_term[row] = n_term[parent], c_term[parent]
        for i in range(length):
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            j = i if i == length - 1 else np.int64(state >> np.uint64(40)) * (i + 1) >> 24
            new_letters[first + i], new_deltas[first + i] = new_letters[first + j], new_deltas[first + j]
            new_letters[first + j], new_deltas[first + j] = letters[offsets[parent] + i], deltas[offsets[parent] + i]
    return new_letters, new_offsets, new_deltas, new_n_term, new_c_term


@kernel
def describe_null(scores: Array, best: float, summary: Array) -> None:
    """Set `summary` to the mean and spread of the scores, without the best hit, which may be right."""
    count = total = squares = 0.0
    for score in scores:
        if score != best:
            count, total, squares = count + 1, total + score - best, squares + (score - best) ** 2
    count = max(count, 1.0)
    summary[0] = best + total / count
    summary[1] = np.sqrt(squares / count - (total / count) ** 2 + _LEAST_VARIANCE)


def e_values(z_scores: Array, candidates: Array) -> Array:
    """Null scores lean to the right, so their tail is taken from a gamma distribution and not a normal one."""
    from scipy.special import gammaincc

    return candidates * gammaincc(_SHAPE, np.maximum(_SHAPE + np.sqrt(_SHAPE) * z_scores, 0))
