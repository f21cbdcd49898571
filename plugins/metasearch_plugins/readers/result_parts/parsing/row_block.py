"""Some rows of a table, with the line that each came from."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from metasearch.plugin import Array, InputError
from metasearch_plugins.readers.result_parts.parsing.table_header import Header

SPILL = "\x1f"
"""Parts the cells that lie beyond the header's last column, and are kept in that column."""

_DECIMAL = re.compile(r"-?\d+\.\d+")
_GROUPED = re.compile(r"-?\d{1,3}([,.' \xa0\u202f]\d{3})+([.,]\d+)?")
_NOT_GIVEN = ("", "-", "na", "n/a", "null", "none")


class RowBlock:
    """Columns are asked for by name in lower case, or by position. `widths` counts the cells that each row had."""

    def __init__(self, header: Header, path: Path, lines: Array, widths: Array, cells: pa.RecordBatch) -> None:
        self.header, self.path, self.lines, self.widths, self._cells = header, path, lines, widths, cells

    def __len__(self) -> int:
        return len(self.lines)

    def without(self, unwanted: Array) -> "RowBlock":
        if not unwanted.any():
            return self
        kept = ~unwanted
        return RowBlock(self.header, self.path, self.lines[kept], self.widths[kept], self._cells.filter(pa.array(kept)))

    def error(self, cause: str, row: int) -> InputError:
        return InputError(cause, self.path, int(self.lines[row]))

    def _position(self, column: str | int) -> int:
        if isinstance(column, str) and column not in self.header.names:
            raise InputError(f"the column '{column}' is missing", self.path, self.header.line)
        return column if isinstance(column, int) else self.header.names.index(column)

    def _column(self, column: str | int) -> pa.Array:
        return self._cells.column(self._position(column))

    def text(self, column: str | int) -> pd.Series:
        """Cells that spill over the last column are joined to it by ";"."""
        cells = pc.ascii_trim(self._column(column).cast(pa.string()), f" \t{SPILL}")
        if self._position(column) == len(self.header.cells) - 1:
            cells = pc.replace_substring(cells, SPILL, ";")
            cells = pc.replace_substring(pc.replace_substring(cells, " ;", ";"), "; ", ";")
        return pd.Series(cells, dtype="str")

    def overflowing(self) -> Array:
        last = pc.ascii_rtrim(self._column(len(self.header.cells) - 1), f" {SPILL}")
        return pc.match_substring(last, SPILL).to_numpy(zero_copy_only=False)

    def numbers(self, column: str | int, required: bool = False) -> Array:
        """NaN for an empty cell, unless `required`."""
        cells = self._column(column)
        try:
            values = pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            values = self._numbers_as_people_save_them(cells, column)
        if required and np.isnan(values).any():
            raise self.error(f"{self._title(column)} has no value", int(np.argmax(np.isnan(values))))
        return values

    def _numbers_as_people_save_them(self, written: pa.Array, column: str | int) -> Array:
        cells = pc.utf8_lower(pc.utf8_trim(written, f" \t\xa0{SPILL}"))
        cells = pc.if_else(pc.is_in(cells, pa.array(_NOT_GIVEN)), "nan", pc.replace_substring(cells, "\u2212", "-"))
        # Beside decimal points, or between commas that part the cells, a comma may as well be grouping thousands.
        grouping = self.header.delimiter == "," and pc.all(pc.match_substring_regex(cells, r"^[^,]*$|,\d{3}$")).as_py()
        if not grouping and not self._has_decimal_points():
            cells = pc.replace_substring(cells, ",", ".")
        try:
            return pc.cast(cells, pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            plain = pc.match_substring_regex(cells, r"^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)$")
            row = max(pc.index(plain, False).as_py(), 0)
        cell = written[row].as_py().strip(f" {SPILL}")[:60]
        advice = ". Save numbers without thousands separators" if _GROUPED.fullmatch(cell) else ""
        raise self.error(f"{self._title(column)} is '{cell}', which is not a number{advice}", row)

    def _has_decimal_points(self) -> bool:
        """Going by the first rows, where one such cell in each may be a name."""
        rows = self._cells.slice(0, 5).to_pylist()
        return any(
            sum(isinstance(cell, str) and bool(_DECIMAL.fullmatch(cell)) for cell in row.values()) > 1 for row in rows
        )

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
