"""Text files that are mostly lines of numbers: a kernel reads those, and Python sees only the other lines."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.plugin import Array, InputError, Spectra, kernel
from metasearch.plugin.reading import MAX_PEAKS, text_blocks

_NEWLINE, _SPACE, _TAB, _POINT, _COMMA, _SEMICOLON, _PLUS, _MINUS, _ZERO, _NINE, _E, _SMALL_E = b"\n \t.,;+-09Ee"
_POWERS = 10.0 ** np.arange(309)
_MOST_DIGITS = 10**17


@kernel
def _read_number(text: Array, at: int) -> tuple[float, int, int]:
    """Its value (NaN unless a separator follows), where it stops, and its decimal mark."""
    sign = -1.0 if text[at] == _MINUS else 1.0
    at += text[at] == _MINUS or text[at] == _PLUS
    digits, exponent, mark, valid = 0, 0, 0, False
    while True:
        if _ZERO <= text[at] <= _NINE:
            valid = True
            if digits < _MOST_DIGITS:
                digits = digits * 10 + (text[at] - _ZERO)
                exponent -= mark != 0
            else:
                exponent += mark == 0
        elif not mark and (text[at] == _POINT or text[at] == _COMMA):
            mark = text[at]
        else:
            break
        at += 1
    if valid and (text[at] == _E or text[at] == _SMALL_E):
        direction = -1 if text[at + 1] == _MINUS else 1
        at += 1 + (text[at + 1] == _MINUS or text[at + 1] == _PLUS)
        power, valid = 0, False
        while _ZERO <= text[at] <= _NINE:
            power, valid = min(power * 10 + (text[at] - _ZERO), 9999), True
            at += 1
        exponent += direction * power
    if not valid or exponent > 308 or not (text[at] <= _SPACE or text[at] == _SEMICOLON):
        return np.nan, at, 0
    return sign * (digits * _POWERS[exponent] if exponent > 0 else digits / _POWERS[min(-exponent, 308)]), at, mark


@kernel
def _split(text: Array, lines: int) -> tuple[Array, Array, Array]:
    """Three columns for the lines of numbers; the other lines' text; and (line, rows of numbers before) for each."""
    numbers = np.full((3, lines), np.nan)
    others, places = np.empty(len(text), np.uint8), np.empty((lines, 2), np.int64)
    rows = kept = at = 0
    for line in range(lines):
        start = stop = at
        column, commas, points = 0, False, False
        while column < 3:
            while text[at] == _SPACE or text[at] == _TAB or (column and text[at] == _SEMICOLON):
                at += 1
            value, at, mark = _read_number(text, at)
            if np.isnan(value):
                break
            numbers[column, rows] = value
            commas, points = commas or mark == _COMMA, points or mark == _POINT
            column += 1
            stop = at
        if column == 1:
            while text[stop] == _SPACE or text[stop] == _TAB:
                stop += 1
        # A comma is a decimal mark only where it can be nothing else.
        is_row = (column >= 2 and not (commas and points)) or (column == 1 and text[stop] == _NEWLINE and not commas)
        while text[at] != _NEWLINE:
            at += 1
        at += 1
        if is_row:
            rows += 1
            continue
        numbers[1, rows] = numbers[2, rows] = np.nan
        places[line - rows, 0], places[line - rows, 1] = line, rows
        for position in range(start, at):
            others[kept] = text[position]
            kept += 1
    return numbers[:, :rows], others[:kept], places[: lines - rows]


class PeakLines:
    """Iterate for `(line number, stripped text, rows of numbers so far)` of each line that is not numbers."""

    def __init__(self, path: Path, notify: Callable[[str], None], *, third_column: bool = False) -> None:
        self._path, self._notify = path, notify
        self._columns: list[list[Array]] = [[] for _ in range(3 if third_column else 2)]
        self.rows = 0
        self.last_line = 0
        self.ends_mid_line = False

    def __iter__(self) -> Iterator[tuple[int, str, int]]:
        unbroken = 0
        for first_line, text in text_blocks(self._path, self._notify):
            self.ends_mid_line = not text.endswith("\n")
            data = text.encode() + b"\n" * self.ends_mid_line
            lines = data.count(b"\n")
            numbers, others, places = _split(np.frombuffer(data, np.uint8), lines)
            unbroken = 0 if len(places) else unbroken + lines
            if unbroken > MAX_PEAKS:
                raise InputError(f"more peaks than the limit of {MAX_PEAKS:,}", self._path, first_line)
            with np.errstate(over="ignore"):
                for position, column in enumerate(self._columns):
                    column.append(numbers[position].astype(np.float32 if position else np.float64))
            texts = map(str.strip, others.tobytes().decode().split("\n"))
            yield from zip(
                (places[:, 0] + first_line).tolist(), texts, (places[:, 1] + self.rows).tolist(), strict=False
            )
            self.rows += numbers.shape[1]
            self.last_line = first_line + lines - 1

    def columns(self) -> list[Array]:
        """Once, after iterating. NaN where a line has fewer numbers."""
        return [drain(pieces, np.float32 if position else np.float64) for position, pieces in enumerate(self._columns)]

    def doubt_the_end(self) -> None:
        """For a format with no end mark, the last line end is the only sign that the file is whole."""
        if self.ends_mid_line:
            self._notify(f"{self._path.name} has no line end after its last line: check that it is not truncated.")


def drain(pieces: list[Array], dtype: type) -> Array:
    """The pieces end to end. Each is freed once copied, so that a large file is not held twice."""
    at = sum(map(len, pieces))
    whole: Array = np.empty(at, dtype)
    while pieces:
        piece = pieces.pop()
        whole[at - len(piece) : at] = piece
        at -= len(piece)
    return whole


def spectra_from_rows(table: pd.DataFrame, mz: Array, intensity: Array, path: Path) -> Spectra:
    """`table` gives each spectrum's `start` and `stop` among the rows of numbers, and its first `line`."""
    starts, stops = table["start"].to_numpy(np.int64), table["stop"].to_numpy(np.int64)
    offsets = np.concatenate([[0], np.cumsum(stops - starts)])
    if offsets[-1] != len(mz) or (starts != offsets[:-1]).any():
        rows = np.repeat(starts - offsets[:-1], stops - starts) + np.arange(offsets[-1])
        mz, intensity = mz[rows], intensity[rows]
    if (lacking := np.isnan(intensity)).any():
        line = table["line"].iloc[np.searchsorted(offsets, np.argmax(lacking), "right") - 1]
        raise InputError("a peak of this spectrum has no intensity: the file is damaged or truncated", path, int(line))
    return Spectra.build(table, mz, intensity, offsets)


def number(text: str, what: str, path: Path, place: int | str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = np.inf
    if abs(value) == np.inf:
        raise InputError(f"{what} must be a number, not '{text[:60]}'", path, place)
    return value
