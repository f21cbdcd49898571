"""Reading a small table as people save it: as .xlsx, or as text in any encoding with any separator."""

import csv
import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

from metasearch.errors import InputError
from metasearch.files.text import text_lines

Row = tuple[int, list[str]]
"""A row of a table: its line or row number, and its cells."""
_SEPARATORS = "\t;,| "
_OLD_EXCEL, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
_MOST_LINES_ABOVE = 20


def read_sheet(path: Path, is_heading: Callable[[list[str]], bool], wanted: str) -> list[Row]:
    """Return the rows of a table from its heading on, blank rows included, with their cells stripped of spaces.

    The heading is the first row whose cells `is_heading` accepts. `wanted` describes it in the error if there is none.
    """
    if not path.is_file():
        raise InputError("this is a folder, and not a table" if path.is_dir() else "no such file", path)
    with path.open("rb") as file:
        start = file.read(4)
    if start == _OLD_EXCEL:
        raise InputError("this is an .xls file, or one with a password. Save it as .xlsx or as text", path)
    tables = []
    for rows in _sheets(path) if start == _ZIP else _splits(path):
        top = next((at for at, (_, cells) in enumerate(rows[:_MOST_LINES_ABOVE]) if is_heading(cells)), None)
        tables += [] if top is None else [rows[top:]]
    if not tables:
        raise InputError(f"it has no heading with {wanted}", path)
    return tables[0]


def _splits(path: Path) -> Iterator[list[Row]]:
    lines = [f"{line}\n" for _, line in text_lines(path)]
    for separator in _SEPARATORS:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            yield [(reader.line_num, [_cleaned(cell) for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"it is no table: {error}", path, reader.line_num) from None


def _sheets(path: Path) -> list[list[Row]]:
    import openpyxl

    try:
        with path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            return [
                [(number, [_cleaned(cell) for cell in cells]) for number, cells in enumerate(sheet.values, 1)]
                for sheet in book.worksheets
            ]
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError, OSError, EOFError, TypeError) as error:
        raise InputError(f"it cannot be read as .xlsx ({error}). Save it as .xlsx or as text", path) from None


def _cleaned(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    # Remove the leading apostrophe that stops a spreadsheet from running a cell as a formula.
    return "" if cell is None else re.sub(r"^'(?=[=+@-])", "", " ".join(str(cell).replace("\u200b", "").split()))
