"""E-values, from the scores that random peptides of the same mass reach on the same spectrum."""

import numpy as np

from metasearch.plugin import Array, kernel

NULL_SIZE = 500
"""A spectrum with fewer candidates is also scored against shuffles of them."""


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
    """Set `summary` to the mean, standard deviation and skewness of the scores below the best."""
    count, total = 1e-9, 1e-9 * best
    for score in scores:
        if score < best:
            count, total = count + 1, total + score
    mean, second, third = total / count, 0.0, 0.0
    for score in scores:
        if score < best:
            second, third = second + (score - mean) ** 2, third + (score - mean) ** 3
    spread = np.sqrt(second / count + 1.0)
    summary[0], summary[1], summary[2] = mean, spread, third / count / spread**3


def e_values(scores: Array, null: Array, candidates: Array) -> Array:
    """How many of the candidates would score as well by chance, under a gamma distribution with the null's moments."""
    from scipy.special import gammaincc

    mean, spread, skewness = null.T
    shape = 4 / np.clip(skewness, 0.3, 2.0) ** 2
    return candidates * gammaincc(shape, np.maximum(shape + np.sqrt(shape) * (scores - mean) / spread, 0))
