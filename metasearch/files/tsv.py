"""Tab-separated tables that spreadsheets and scripts read alike."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_BATCH_ROWS = 50_000
_FORMULA = r"^\s*[=+\-@]"
_CALL = rf'^"|{_FORMULA}.*[(|!]'
_NUMBER = r"^([+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|-)$"


def write_tsv(
    table: pd.DataFrame | Iterable[pd.DataFrame], path: Path, *, spread_last: str = "", file_names: str = ""
) -> None:
    """Write a table as tab-separated text. `table` may also be an iterable of parts, which are written as they come.

    Booleans are written as true and false, and a missing value as an empty cell. Text that a spreadsheet would run as a
    formula gets an apostrophe in front; tabs and line ends in text become spaces.

    `spread_last` is a separator at which the last column is split into further cells. `file_names` names a column of
    files that another program must find, so they get no apostrophe: a name that could call a spreadsheet function is
    written as ./NAME.
    """
    with path.open("wb") as stream:
        for part in [table] if isinstance(table, pd.DataFrame) else table:
            if not stream.tell():
                stream.write(("\t".join(_as_text(pd.Series(part.columns, dtype="str")).to_pylist()) + "\n").encode())
            for start in range(0, len(part), _BATCH_ROWS):
                columns = [column for _, column in part.iloc[start : start + _BATCH_ROWS].items()]
                cells = [_as_file(column) if column.name == file_names else _as_text(column) for column in columns[:-1]]
                cells.append(_spread(columns[-1], spread_last) if spread_last else _as_text(columns[-1]))
                lines = pc.binary_join_element_wise(*cells, _text("\t"))
                whole = pc.binary_join(pa.LargeListArray.from_arrays([0, len(lines)], lines), _text("\n"))
                stream.write(whole[0].as_buffer())
                stream.write(b"\n")


def _text(value: str) -> pa.Scalar:
    return pa.scalar(value, pa.large_string())


def _spread(column: pd.Series, separator: str) -> pa.Array:
    lists = pc.split_pattern(pa.array(column.fillna("").tolist(), pa.large_string()), separator)
    cells = _as_text(pd.Series(lists.values, dtype="str"))
    return pc.binary_join(pa.ListArray.from_arrays(lists.offsets, cells), _text("\t"))


def _as_file(column: pd.Series) -> pa.Array:
    marked = _as_text("./" + column)
    return pc.if_else(pa.array(column.str.contains(_CALL)), marked, pc.utf8_slice_codeunits(marked, len("./")))


def _as_text(column: pd.Series) -> pa.Array:
    if column.dtype == object or isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype("str")
    values = pa.array(column, from_pandas=True)
    values = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    text = values.cast(pa.large_string()).fill_null("")
    if (
        not pd.api.types.is_string_dtype(column)
        or not pc.any(pc.match_substring_regex(text, _FORMULA + r'|[\t\r\n]|^"')).as_py()
    ):
        return text
    text = pc.replace_substring_regex(text, r"[\t\r\n]", " ")
    risky = pc.and_not(pc.match_substring_regex(text, _FORMULA), pc.match_substring_regex(text, _NUMBER))
    text = pc.if_else(risky, pc.binary_join_element_wise(_text("'"), text, _text("")), text)
    quoted = pc.binary_join_element_wise(_text('"'), pc.replace_substring(text, '"', '""'), _text('"'), _text(""))
    return pc.if_else(pc.starts_with(text, '"'), quoted, text)
