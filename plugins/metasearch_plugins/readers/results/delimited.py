"""Tables of text, as engines write them and as spreadsheets save them again, read a block of rows at a time."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from metasearch.plugin.reading import text_lines

from metasearch.plugin import Array, InputError

HeaderTest = Callable[[set[str]], bool]
"""Is given the cells of a line, in lower case."""

_BLOCK = 20_000
_LINES_ABOVE_HEADER = 2000
_NOT_GIVEN = pa.array(["", "-", "na", "n/a", "null", "none"])


@dataclass(frozen=True)
class Header:
    cells: list[str]
    delimiter: str
    line: int
    above: list[str]

    @property
    def names(self) -> list[str]:
        return [cell.lower() for cell in self.cells]

    def first_of(self, *names: str) -> str | None:
        return next((name for name in names if name in self.names), None)

    def cells_above(self) -> list[list[str]]:
        return [cells for line in self.above if (cells := _cells(line, self.delimiter))]


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _find_header(lines: Iterator[tuple[int, str]], is_header: HeaderTest, within: int) -> Header | None:
    above: list[str] = []
    for number, line in islice(lines, within):
        for delimiter in "\t,;|":
            cells = _cells(line, delimiter) if line.count(delimiter) > 2 else []
            if cells and is_header({cell.lower() for cell in cells}):
                return Header(cells, delimiter, number, above)
        above.append(line)
    return None


def has_header(head: str, is_header: HeaderTest, within: int = 20) -> bool:
    return _find_header(enumerate(head.split("\n", within)), is_header, within) is not None


class Block:
    """Rows of cells. Columns are asked for by name in lower case, or by position."""

    def __init__(self, header: Header, path: Path, lines: Array, rows: pa.ListArray) -> None:
        self.header, self.path, self.lines, self.rows = header, path, lines, rows
        self._starts = rows.offsets.to_numpy()[:-1]
        self.widths = np.diff(rows.offsets.to_numpy())

    def __len__(self) -> int:
        return len(self.lines)

    def without(self, unwanted: Array) -> "Block":
        if not unwanted.any():
            return self
        return Block(self.header, self.path, self.lines[~unwanted], self.rows.filter(pa.array(~unwanted)))

    def error(self, cause: str, row: int) -> InputError:
        return InputError(cause, self.path, int(self.lines[row]))

    def _position(self, column: str | int) -> int:
        if isinstance(column, str) and column not in self.header.names:
            raise InputError(f"the column '{column}' is missing", self.path, self.header.line)
        return column if isinstance(column, int) else self.header.names.index(column)

    def _column(self, column: str | int) -> pa.Array:
        position = self._position(column)
        absent = self.widths <= position
        if not absent.any():
            return self.rows.values.take(self._starts + position)
        return self.rows.values.take(pa.array(self._starts + position, mask=absent)).fill_null("")

    def text(self, column: str | int) -> pd.Series:
        return pd.Series(pc.utf8_trim_whitespace(self._column(column)), dtype="str")

    def text_from(self, column: int) -> pd.Series:
        """A last column together with the cells that spill over after it, joined by ";"."""
        cells = pc.binary_join(pc.list_slice(self.rows, self._position(column)), ";")
        return pd.Series(pc.utf8_trim(cells, "; "), dtype="str")

    def numbers(self, column: str | int, required: bool = False) -> Array:
        """NaN for an empty cell, unless `required`."""
        cells = self._column(column)
        try:
            values = pc.cast(cells, pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            values = self._numbers_as_people_save_them(cells, column)
        if required and np.isnan(values).any():
            raise self.error(f"{self._title(column)} has no value", int(np.argmax(np.isnan(values))))
        return values

    def _numbers_as_people_save_them(self, written: pa.Array, column: str | int) -> Array:
        cells = pc.utf8_lower(pc.utf8_trim_whitespace(written))
        cells = pc.if_else(pc.is_in(cells, _NOT_GIVEN), "nan", pc.replace_substring(cells, "\u2212", "-"))
        # Beside decimal points, or between commas that part the cells, a comma may as well be grouping thousands.
        grouping = self.header.delimiter == "," and pc.all(pc.match_substring_regex(cells, r"^[^,]*$|,\d{3}$")).as_py()
        if not grouping and not pc.any(pc.match_substring(cells, ".")).as_py():
            cells = pc.replace_substring(cells, ",", ".")
        try:
            return pc.cast(cells, pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            plain = pc.match_substring_regex(cells, r"^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)$")
            row = max(pc.index(plain, False).as_py(), 0)
        cell = written[row].as_py()[:60]
        advice = ". Save numbers without thousands separators" if re.search(r"\d[,.' \xa0\u202f]\d{3}", cell) else ""
        raise self.error(f"{self._title(column)} is '{cell}', which is not a number{advice}", row)

    def whole_numbers(self, column: str | int) -> Array:
        values = self.numbers(column, required=True)
        wrong = (values != np.rint(values)) | (np.abs(values) > 2**53)
        if wrong.any():
            row = int(np.argmax(wrong))
            raise self.error(f"{self._title(column)} is {values[row]:g}, which is not a whole number", row)
        return values.astype(np.int64)

    def _title(self, column: str | int) -> str:
        return self.header.cells[self._position(column)]

    def translated(self, translate: Callable[..., str], *columns: pd.Series) -> pd.Series:
        """`translate` applied to each row of the columns, called once for rows that are alike."""
        case, cases = pd.MultiIndex.from_arrays(columns).factorize()
        answers: list[str] = []
        try:
            answers.extend(translate(*cells) for cells in cases)
        except ValueError as error:
            raise self.error(str(error)[:300], int(np.argmax(case == len(answers)))) from None
        return pd.Series(answers, dtype="str").take(case).reset_index(drop=True)


class Table:
    def __init__(self, path: Path, is_header: HeaderTest) -> None:
        self.path, self._lines = path, iter(text_lines(path))
        header = _find_header(self._lines, is_header, _LINES_ABOVE_HEADER)
        if header is None:
            raise InputError("the line that names the columns is missing", path)
        self.header = header

    def blocks(self) -> Iterator[Block]:
        """Without blank rows, and without the repeated headers of files that were joined end to end."""
        header, blank = self.header, f' "\t{self.header.delimiter}'
        while batch := list(islice(self._lines, _BLOCK)):
            numbers, lines = zip(*batch, strict=True)
            texts = pa.array(lines, pa.string())
            if pc.any(pc.match_substring(texts, '"')).as_py():
                rows = pa.array(self._quoted(batch), pa.list_(pa.string()))
            else:
                rows = pc.split_pattern(texts, header.delimiter)
            block = Block(header, self.path, np.array(numbers), rows)
            empty = pc.equal(pc.utf8_ltrim(texts, blank), "").to_numpy(zero_copy_only=False)
            repeated = (block.text(0) == header.cells[0]) & (block.text(1) == header.cells[1])
            if len(block := block.without(empty | repeated.to_numpy())):
                yield block

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Line numbers and cells, for a file whose rows are not all alike."""
        for block in self.blocks():
            for line, cells in zip(block.lines.tolist(), block.rows.to_pylist(), strict=True):
                yield line, [cell.strip() for cell in cells]

    def _quoted(self, batch: Iterable[tuple[int, str]]) -> list[list[str]]:
        rows, delimiter = [], self.header.delimiter
        for number, line in batch:
            try:
                rows.append(next(csv.reader([line], delimiter=delimiter, strict=True), None) or [""])
            except csv.Error as error:
                if "end of data" in str(error) and delimiter != "\t":
                    raise InputError(
                        "a quotation mark is never closed; is the file cut short?", self.path, number
                    ) from None
                # Engines do not escape the quotation marks in a protein's description.
                rows.append(re.findall(rf'(?:^|[{delimiter}])(?:"(.*?)"(?=[{delimiter}]|$)|([^{delimiter}]*))', line))
                rows[-1] = ["".join(cell) for cell in rows[-1]]
        return rows

    def read(self, convert: Callable[[Block], pd.DataFrame], skip: str = "", ragged: bool = False) -> pd.DataFrame:
        """Convert every block. `skip` matches the first cell of rows that are not hits.

        Spreadsheets leave out a row's empty last cells, so a short row is an error only if it is the last and the
        shortest. Cells beyond the header's are an error unless `ragged`.
        """
        parts, narrowest = [], len(self.header.cells)
        last: tuple[int, int] | None = None
        for block in self.blocks():
            if skip and not len(block := block.without(block.text(0).str.match(skip, case=False).to_numpy())):
                continue
            narrowest = min(narrowest, int(block.widths[:-1].min(initial=narrowest)), last[0] if last else narrowest)
            last = int(block.widths[-1]), int(block.lines[-1])
            if not ragged and (beyond := block.text(len(self.header.cells)) != "").any():
                raise block.error("the row has more cells than the header", int(np.argmax(beyond)))
            try:
                parts.append(convert(block))
            except InputError:
                if last[0] >= narrowest:
                    raise
                break
        if last and last[0] < narrowest:
            cause = f"the row has {last[0]} of {len(self.header.cells)} cells; is the file cut short?"
            raise InputError(cause, self.path, last[1])
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
