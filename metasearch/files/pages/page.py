"""Building an HTML page that works offline, from headline numbers, notices, text, tables and Plotly figures.

All text is escaped, so none of it is interpreted as HTML.
"""

import base64
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.files.rounding import significant
from metasearch.version import __version__

COLOURS = ("#1f5fa8", "#d9730d", "#2a9d78", "#b5509c", "#8a7a1f", "#56a6d8", "#c0392b", "#6b7280")
_DIGITS = 8
_HERE = Path(__file__).parent


class Page:
    """A self-contained HTML page. Add its blocks in reading order, then call `write`."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title, self._subtitle = title, subtitle
        self._blocks: list[dict[str, Any]] = []
        self._data: dict[str, Any] = {"figures": [], "tables": []}
        self._scripts: list[str] = []

    def section(self, heading: str, introduction: str = "") -> None:
        self._blocks.append({"kind": "section", "text": heading})
        if introduction:
            self.text(introduction)

    def text(self, paragraph: str) -> None:
        self._blocks.append({"kind": "text", "text": paragraph})

    def headline(self, figures: Iterable[Sequence[str]]) -> None:
        """Add a row of numbers in large type, each given as (value, label) or (value, label, remark)."""
        self._blocks.append({"kind": "headline", "figures": [[*figure, ""][:3] for figure in figures]})

    def notices(self, messages: Iterable[str]) -> None:
        if listed := list(messages):
            self._blocks.append({"kind": "notices", "messages": listed})

    def table(self, table: pd.DataFrame, name: str = "") -> None:
        """Add a table. A long one can be searched, sorted and paged.

        A script may set `page.onRow[name]` to a function that is called when a row is clicked.
        """
        self._blocks.append({"kind": "table", "number": len(self._data["tables"])})
        rows = [list(row) for row in zip(*(_plain(column) for _, column in table.items()), strict=True)]
        self._data["tables"].append({"name": name, "columns": [str(column) for column in table], "rows": rows})

    def plot(
        self,
        title: str,
        traces: Sequence[Mapping[str, Any]],
        x: str = "",
        y: str = "",
        *,
        wide: bool = False,
        **layout: Any,
    ) -> None:
        """Add a plot. `traces` and `layout` are Plotly's, as plain dicts that may contain arrays. `x` and `y` are the
        titles of the axes."""
        for axis, text in ("xaxis", x), ("yaxis", y):
            layout[axis] = {"title": {"text": text}} | layout.get(axis, {})
        self._blocks.append({"kind": "plot", "text": title, "wide": wide, "number": len(self._data["figures"])})
        self._data["figures"].append(_plain({"data": traces, "layout": layout}, for_plotly=True))

    def svg(self, drawing: str, description: str) -> None:
        """Add an SVG drawing. It is embedded as an image, so that no script in it can run."""
        self._blocks.append({"kind": "image", "text": description, "data": base64.b64encode(drawing.encode()).decode()})

    def script(self, code: str, **data: Any) -> None:
        """Add JavaScript of your own, which is trusted and not escaped.

        The script finds `data` in `page.data`. Pass any text that comes from users that way, and never in `code`.
        """
        self._scripts.append(code)
        self._data |= _plain(data)

    def write(self, path: Path) -> None:
        from jinja2 import Environment

        plotly = find_spec("plotly")
        assert plotly and plotly.origin
        library = Path(plotly.origin).parent / "package_data" / "plotly.min.js"
        data = json.dumps(self._data | {"colours": COLOURS}, separators=(",", ":"), allow_nan=False)
        html = (
            Environment(autoescape=True)
            .from_string(_read(_HERE / "page.html"))
            .render(
                title=self._title,
                subtitle=self._subtitle,
                version=__version__,
                blocks=self._blocks,
                style=_read(_HERE / "page.css"),
                data=data.replace("<", "\\u003c"),
                scripts=[_read(library), _read(_HERE / "page.js"), *self._scripts],
            )
        )
        path.write_text(html, encoding="utf-8", errors="replace")


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _plain(value: Any, for_plotly: bool = False, key: str = "") -> Any:
    """Convert a value to JSON types, with floats shortened. Text for Plotly is escaped, since it interprets tags."""
    if value is None or type(value) in (int, bool) or (type(value) is str and not for_plotly):
        return value
    if isinstance(value, float):
        return float(f"{value:.{_DIGITS}g}") if math.isfinite(value) else None
    if isinstance(value, str):
        return value.replace("&", "&amp;").replace("<", "&lt;") if for_plotly and key != "hovertemplate" else value
    if isinstance(value, Mapping):
        return {str(name): _plain(each, for_plotly, name) for name, each in value.items()}
    if isinstance(value, np.ndarray | pd.Series | pd.Index) and value.ndim == 1:
        if isinstance(value.dtype, np.dtype) and value.dtype.kind in "fiub":
            return _numbers(np.asarray(value))
        if value.dtype == "str" and not for_plotly and not pd.isna(value).any():
            return value.tolist()
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return _plain(value.tolist(), for_plotly)
    if isinstance(value, list | tuple | range):
        return [_plain(each, for_plotly) for each in value]
    return None if value is pd.NA else value


def _numbers(values: Array) -> Any:
    if values.dtype.kind != "f":
        return values.tolist()
    return np.where(np.isfinite(values), significant(values.astype(np.float64), _DIGITS), np.array(None)).tolist()
