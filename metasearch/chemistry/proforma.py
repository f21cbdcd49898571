"""Kernels that convert between ProForma text with mass shifts and the flat arrays of `Peptides`.

pyteomics' parser makes an object per peptide, which is too slow here.
"""

import numpy as np

from metasearch.arrays import Array, kernel

_OPEN, _CLOSE, _PLUS, _MINUS, _POINT, _ZERO, _NINE, _A, _Z = b"[]+-.09AZ"
_SMALLEST_SHIFT = 5e-5
_LONGEST_SHIFT_TEXT = 28


@kernel
def _read_shifts(text: Array, at: int, end: int) -> tuple[float, int]:
    """Return the sum of the `[+1.23]` groups that start at `at`, and the position after them (-1 if malformed)."""
    total = 0.0
    while at < end and text[at] == _OPEN:
        if at + 3 >= end or (text[at + 1] != _PLUS and text[at + 1] != _MINUS):
            return 0.0, -1
        sign = 1.0 if text[at + 1] == _PLUS else -1.0
        value, scale, in_fraction = 0.0, 1.0, False
        at += 2
        while at < end and text[at] != _CLOSE:
            if text[at] == _POINT and not in_fraction:
                in_fraction = True
            elif _ZERO <= text[at] <= _NINE:
                value = value * 10 + (text[at] - _ZERO)
                scale *= 10.0 if in_fraction else 1.0
            else:
                return 0.0, -1
            at += 1
        if at == end or not value / scale < 1e9:
            return 0.0, -1
        total += sign * value / scale
        at += 1
    return total, at


@kernel
def parse_all(text: Array, text_offsets: Array) -> tuple[int, Array, Array, Array, Array, Array]:
    """Parse ProForma strings. Return the first malformed row (-1 if there is none), then the fields of `Peptides`."""
    count = len(text_offsets) - 1
    residues, deltas = np.empty(len(text), np.uint8), np.empty(len(text), np.float32)
    offsets = np.zeros(count + 1, np.int64)
    n_term, c_term = np.zeros(count, np.float32), np.zeros(count, np.float32)
    filled = 0
    for row in range(count):
        start, end = text_offsets[row], text_offsets[row + 1]
        n_term[row], at = _read_shifts(text, start, end)
        if at > start:
            at = at + 1 if at < end and text[at] == _MINUS else -1
        while 0 <= at < end and _A <= text[at] <= _Z:
            residues[filled] = text[at]
            deltas[filled], at = _read_shifts(text, at + 1, end)
            filled += 1
        if 0 <= at < end - 1 and text[at] == _MINUS:
            c_term[row], at = _read_shifts(text, at + 1, end)
        if at != end or filled == offsets[row]:
            return row, residues, offsets, deltas, n_term, c_term
        offsets[row + 1] = filled
    return -1, residues[:filled].copy(), offsets, deltas[:filled].copy(), n_term, c_term


@kernel
def _write_shift(text: Array, at: int, shift: float) -> int:
    text[at], text[at + 1] = _OPEN, _PLUS if shift > 0 else _MINUS
    at += 2
    units = int(abs(np.float64(shift)) * 1e4 + 0.5)
    place = 10_000
    while place * 10 <= units:
        place *= 10
    while place:
        if place == 1000:
            text[at] = _POINT
            at += 1
        text[at] = _ZERO + units // place % 10
        at += 1
        place //= 10
    text[at] = _CLOSE
    return at + 1


def format_all(residues: Array, offsets: Array, deltas: Array, n_term: Array, c_term: Array) -> tuple[Array, Array]:
    """Return the ProForma text of the fields of `Peptides`, as flat bytes and offsets."""
    shifts = [np.array(each, np.float64) for each in (deltas, n_term, c_term)]  # one dtype, so it compiles once
    text = np.empty(len(residues) + _LONGEST_SHIFT_TEXT * sum(map(np.count_nonzero, shifts)), np.uint8)
    text_offsets = np.zeros(len(offsets), np.int64)
    _format(residues, offsets, shifts[0], shifts[1], shifts[2], text, text_offsets)
    return text[: text_offsets[-1]].copy(), text_offsets


@kernel
def _format(
    residues: Array, offsets: Array, deltas: Array, n_term: Array, c_term: Array, text: Array, text_offsets: Array
) -> None:
    at = text_offsets[0]  # a literal 0 would make Numba compile `_write_shift` a second time
    for row in range(len(offsets) - 1):
        if abs(n_term[row]) >= _SMALLEST_SHIFT:
            at = _write_shift(text, at, n_term[row]) + 1
            text[at - 1] = _MINUS
        for i in range(offsets[row], offsets[row + 1]):
            text[at] = residues[i]
            at += 1
            if abs(deltas[i]) >= _SMALLEST_SHIFT:
                at = _write_shift(text, at, deltas[i])
        if abs(c_term[row]) >= _SMALLEST_SHIFT:
            text[at] = _MINUS
            at = _write_shift(text, at + 1, c_term[row])
        text_offsets[row + 1] = at
