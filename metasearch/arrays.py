"""Helpers for NumPy arrays: batching, a robust standard deviation, and ragged data.

Ragged data (rows of unequal length) is one flat array with offsets: row i is `flat[offsets[i]:offsets[i + 1]]`.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from metasearch.compiling.kernels import kernel as kernel

Array = NDArray[Any]


def batches(rows: Array, size: int) -> list[Array]:
    """Split `rows`, in order, into batches of at most `size`. An empty `rows` gives no batches."""
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def robust_spread(deviations: Array) -> float:
    """Estimate a standard deviation as 1.4826 times the median of the absolute `deviations`. It is never zero."""
    return max(1.4826 * float(np.median(np.abs(deviations))), 1e-9)


def offsets_from(lengths: Array) -> Array:
    """Return the offsets of rows with these lengths: 0, followed by the running total."""
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)]).astype(np.int64)


def ragged_take(offsets: Array, rows: Array) -> tuple[Array, Array]:
    """Select rows of ragged data. Return their positions in the flat array, and the offsets of the selection."""
    starts = offsets[:-1][rows]
    return ragged_ranges(starts, offsets[1:][rows] - starts)


def ragged_ranges(starts: Array, lengths: Array) -> tuple[Array, Array]:
    """Return the ranges `start, start + 1, ...` of the given lengths as one flat array, and its offsets."""
    offsets = offsets_from(lengths)
    positions = np.repeat(starts - offsets[:-1], lengths)
    positions += np.arange(offsets[-1])
    return positions, offsets


def strings_to_bytes(strings: Iterable[str]) -> tuple[Array, Array]:
    """Return the UTF-8 bytes of all the strings as one flat array, and the offsets of the strings in it."""
    values = strings if isinstance(strings, pd.Series | pd.Index | np.ndarray | list) else list(strings)
    array = pa.array(values, type=pa.large_string())
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if not len(array):
        return np.zeros(0, np.uint8), np.zeros(1, np.int64)
    _, offset_buffer, data = array.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64)[array.offset : array.offset + len(array) + 1]
    return np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]].copy(), offsets - offsets[0]


def bytes_to_strings(data: Array, offsets: Array) -> pd.Series:
    """Return the strings in a flat array of bytes. This is the inverse of `strings_to_bytes`."""
    buffers = pa.py_buffer(np.ascontiguousarray(offsets, np.int64)), pa.py_buffer(np.ascontiguousarray(data))
    return pd.Series(pa.LargeStringArray.from_buffers(len(offsets) - 1, *buffers), dtype="str")
