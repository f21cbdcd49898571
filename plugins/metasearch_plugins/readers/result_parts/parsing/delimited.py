"""Tables of text, as engines write them and as spreadsheets save them again, read a block of rows at a time."""

import csv
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from metasearch.plugin import InputError
from metasearch.plugin.reading import text_blocks, text_lines
from metasearch_plugins.readers.result_parts.parsing.row_block import SPILL, RowBlock
from metasearch_plugins.readers.result_parts.parsing.table_header import HeaderTest, find_header
from metasearch_plugins.readers.result_parts.parsing.truncation import ends_with_line_end

_BLOCK_CHARACTERS = 4_000_000
_LINES_ABOVE_HEADER = 2000


class Table:
    def __init__(self, path: Path, is_header: HeaderTest) -> None:
        header = find_header(text_lines(path), is_header, _LINES_ABOVE_HEADER)
        if header is None:
            raise InputError("the line that names the columns is missing", path)
        self.path, self.header = path, header

    def _texts(self) -> Iterator[tuple[int, str]]:
        """What lies below the header, in pieces of whole lines, each with the number of its first."""
        pieces: list[str] = []
        first = self.header.line + 1
        for number, text in text_blocks(self.path):
            if number <= self.header.line:
                text = [*text.split("\n", first - number)[first - number :], ""][0]
            pieces.append(text)
            if sum(map(len, pieces)) >= _BLOCK_CHARACTERS:
                yield first, (text := "".join(pieces))
                first, pieces = first + text.count("\n"), []
        if any(pieces):
            yield first, "".join(pieces)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Line numbers and cells, for a file whose rows are not all alike."""
        for first, text in self._texts():
            for number, cells in self._rows(first, text):
                yield number, [cell.strip() for cell in cells]

    def _rows(self, first: int, text: str) -> Iterator[tuple[int, list[str]]]:
        delimiter = self.header.delimiter
        for number, line in enumerate(text.split("\n"), first):
            if line.strip(f' "\t{delimiter}'):
                yield number, self._unquoted(number, line) if '"' in line else line.split(delimiter)

    def _unquoted(self, number: int, line: str) -> list[str]:
        delimiter = self.header.delimiter
        try:
            return next(csv.reader([line], delimiter=delimiter, strict=True, skipinitialspace=True))
        except csv.Error as error:
            if "end of data" in str(error) and delimiter != "\t":
                raise InputError(
                    "a quotation mark is never closed; is the file cut short?", self.path, number
                ) from None
        # Engines do not escape the quotation marks in a protein's description.
        cells = re.findall(rf'[{delimiter}](?:"(.*?)"(?=[{delimiter}]|$)|([^{delimiter}]*))', delimiter + line)
        return ["".join(cell) for cell in cells]

    def _in_bulk(self, first: int, text: str, numeric: Collection[int]) -> RowBlock | None:
        """The fast way, for rows as engines write them. None for anything else."""
        if '"' in text:
            return None
        data = np.frombuffer(bytearray(text if text.endswith("\n") else text + "\n", "utf-8"), np.uint8)
        marks, count = np.flatnonzero(data == ord(self.header.delimiter)), len(self.header.cells)
        ends = np.searchsorted(marks, np.flatnonzero(data == ord("\n")))
        widths = np.diff(ends, prepend=0) + 1
        if widths.min() < count:
            return None
        surplus = widths - count
        data[marks[np.repeat(ends - np.cumsum(surplus), surplus) + np.arange(surplus.sum())]] = ord(SPILL)
        types = {str(at): pa.float64() if at in numeric else pa.string() for at in range(count)}
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(pa.py_buffer(data)),
                pyarrow.csv.ReadOptions(column_names=list(types), use_threads=False, block_size=len(data) + 1),
                pyarrow.csv.ParseOptions(delimiter=self.header.delimiter, quote_char=False),
                pyarrow.csv.ConvertOptions(column_types=types, check_utf8=False, null_values=[]),
            )
        except pa.ArrowInvalid:
            return None
        block = RowBlock(self.header, self.path, first + np.arange(len(widths)), widths, table.to_batches()[0])
        return None if block.text(0).isin(["", self.header.cells[0]]).any() else block

    def _by_row(self, first: int, text: str, skip: str) -> RowBlock:
        """Leaves out blank rows, and the repeated headers of files that were joined end to end."""
        count, lines, widths, rows = len(self.header.cells), [], [], []
        for number, cells in self._rows(first, text):
            start = [cell.strip() for cell in cells[:2]]
            if start != self.header.cells[:2] and not (skip and re.match(skip, start[0], re.IGNORECASE)):
                lines.append(number)
                widths.append(len(cells))
                rows.append([*cells[: count - 1], SPILL.join(cells[count - 1 :]), *[""] * (count - 1 - len(cells))])
        columns = [pa.array([row[at] for row in rows], pa.string()) for at in range(count)]
        cells_by_column = pa.RecordBatch.from_arrays(columns, [str(at) for at in range(count)])
        return RowBlock(self.header, self.path, np.array(lines, int), np.array(widths, int), cells_by_column)

    def _blocks(self, skip: str, numeric: Collection[int]) -> Iterator[RowBlock]:
        for first, text in self._texts():
            while skip and re.match(skip, text, re.IGNORECASE):
                first, text = first + 1, text.partition("\n")[2]
            block = self._in_bulk(first, text, numeric)
            if block is None or (skip and block.text(0).str.match(skip, case=False).any()):
                block = self._by_row(first, text, skip)
            if len(block):
                yield block

    def read(
        self,
        convert: Callable[[RowBlock], pd.DataFrame],
        skip: str = "",
        numeric: Collection[int] = (),
        ragged: bool = False,
    ) -> pd.DataFrame:
        """Convert every block. `skip` matches the start of rows that are not hits. Naming the positions of `numeric`
        columns only saves time.

        Spreadsheets leave out a row's empty last cells, so a short row is an error only if it is the last and the
        shortest. Cells beyond the header's are an error unless `ragged`.
        """
        parts, count = [], len(self.header.cells)
        narrowest, last_width, last_line = count, count, 0
        for block in self._blocks(skip, numeric):
            narrowest = min(narrowest, last_width, int(block.widths[:-1].min(initial=count)))
            last_width, last_line = int(block.widths[-1]), int(block.lines[-1])
            if not ragged and (beyond := block.overflowing()).any():
                raise block.error("the row has more cells than the header", int(np.argmax(beyond)))
            try:
                parts.append(convert(block))
            except InputError:
                if last_width >= narrowest:
                    raise
                break
        only_row = len(parts) == 1 and len(parts[0]) == 1
        if last_width < narrowest and not (only_row and ends_with_line_end(self.path)):
            raise InputError(f"the row has {last_width} of {count} cells; is the file cut short?", self.path, last_line)
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
