"""Reading a fingerprint from text: a column of masses, a table with a heading, or many masses on a line."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metasearch.arrays import Array
from metasearch.errors import InputError
from metasearch.files.text import text_lines
from metasearch.notices import Notify

_LIGHTEST, _HEAVIEST = 50.0, 50_000.0
_USUAL_LIGHTEST, _USUAL_HEAVIEST = 300.0, 10_000.0
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_WITH_THOUSANDS = re.compile(r"(?<![^\s;])(\d\d?(,\d{3})+\.\d+|\d\d?(\.\d{3})+,\d+)(?![^\s;])")
_MARKED_THOUSANDS = re.compile(r'"\d\d?,\d{3}\.\d+"|(?<![\d.,])\d\d?[\xa0\u202f]\d{3}[.,]')
# A "#" starts a comment, except in a spreadsheet's error value such as #N/A.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")
_MASS = (r"m/z|\bmz\b|m\.z|\bmh\b|m ?\+ ?h", r"mass", r"^peaks?$|centroid")
_NOT_THE_MASS = r"error|diff|delta|theo|calc|bound|start|end|min|max|ppm"
_INTENSITY = (r"^(abs\w*\.? |peak )?(int|height)", r"intens|height|abund|\bint\b|^counts?$|^i$", r"area")
_SORTED_BEYOND_CHANCE = 8


class _Line(NamedTuple):
    number: int
    text: str


def read_mass_list(path: Path, notify: Notify) -> Array:
    """Read a text file of peaks, and return an array with a row of (mass, intensity) for each."""
    headings, lines = _sorted_out(path)
    for heading in reversed(headings):
        if lines and (peaks := _by_heading(heading, lines, path)) is not None:
            return peaks
    for heading in headings:
        if not heading.text.lstrip().startswith("#"):
            notify(f"{path}: line {heading.number} is taken as a heading.")
    rows = [_fields(line.text) for line in lines]
    if (peaks := _side_by_side(rows, path, notify)) is not None:
        return peaks
    columns = [len(re.match(r"[\t;,]*", line.text.replace(" ", ""))[0]) for line in lines]  # type: ignore[index]
    for line, column in zip(lines, columns, strict=True):
        if column != columns[0]:  # else an intensity beside an empty cell would pass for a mass
            raise InputError("this line starts in another column than the first: is a mass missing?", path, line.number)
    peaks = np.array([_peak(row[:2], line, path) for row, line in zip(rows, lines, strict=True)]).reshape(-1, 2)
    if (
        len(peaks) >= _SORTED_BEYOND_CHANCE
        and _look_like_masses(peaks[:, 1])
        and _rise(peaks[:, 1]) > _rise(peaks[:, 0])
    ):
        notify(f"{path}: the first column is read as the masses. If the second holds them, head it with m/z.")
    return peaks


def _sorted_out(path: Path) -> tuple[list[_Line], list[_Line]]:
    """Split the file into the heading lines above the data, and the lines of data."""
    headings: list[_Line] = []
    data: list[_Line] = []
    for number, whole in text_lines(path):
        whole = _MARKED_THOUSANDS.sub(lambda found: re.sub(r"[,\s](?=\d{3}[.,])", "", found[0]), whole)
        whole = whole.replace("\N{NO-BREAK SPACE}", " ")
        text = _COMMENT.sub("", whole)
        fields = _fields(text)
        if text.lstrip().upper().startswith(("BEGIN IONS", "<")):
            raise InputError("this is not a peak list, nor mzML or mzXML with MS1 spectra", path, number)
        # Under a heading, a row may start with a name, such as that of its spot.
        is_row = headings and _columns(headings[-1], _Line(number, text))
        if fields and (data or is_row or _NUMBER.fullmatch(fields[0])):
            data.append(_Line(number, text))
        elif not data and whole.strip(" \t;,"):
            headings.append(_Line(number, whole))
    return headings, data


def _by_heading(heading: _Line, lines: list[_Line], path: Path) -> Array | None:
    if not (found := _columns(heading, lines[0])):
        return None
    delimiter, columns = found
    peaks = []
    for line in lines:
        cells = _cells(line.text, delimiter)
        mass, *intensity = (_with_decimal_point(cells[at]) if at < len(cells) else "" for at in columns)
        if not mass:
            raise InputError("the mass is missing", path, line.number)
        peaks.append(_peak([mass, *filter(None, intensity)], line, path))
    return np.array(peaks)


def _columns(heading: _Line, row: _Line) -> tuple[str, list[int]] | None:
    """Return the delimiter, and the column numbers of the mass and perhaps the intensity, as the heading names them.

    Return None unless the heading fits the row.
    """
    text = re.sub(r"^\s*# ?(?=\w)", "", heading.text)
    for delimiter in "\t", ";", ",", "  ", " ":
        names, cells = [name.lower() for name in _cells(text, delimiter)], _cells(row.text, delimiter)
        fits = len(names) == len(cells) or (delimiter in "\t;," and 1 < len(cells) < len(names))
        mass = _first_named(_MASS, ["" if re.search(_NOT_THE_MASS, name) else name for name in names])
        if len(names) > 1 and fits and mass is not None and mass < len(cells):
            if not _NUMBER.fullmatch(_with_decimal_point(cells[mass])):
                continue
            intensity = _first_named(_INTENSITY, ["" if at == mass else name for at, name in enumerate(names)])
            return delimiter, [mass] if intensity is None else [mass, intensity]
    return None


def _first_named(patterns: tuple[str, ...], names: list[str]) -> int | None:
    return next((at for pattern in patterns for at, name in enumerate(names) if re.search(pattern, name)), None)


def _cells(text: str, delimiter: str) -> list[str]:
    if delimiter.strip(" "):
        return [cell.strip() for cell in next(csv.reader([text[:50_000]], delimiter=delimiter), [])]
    return re.split(rf"\s{{{len(delimiter)},}}", text.replace('"', "").strip())


def _with_decimal_point(cell: str) -> str:
    """Rewrite a number such as `1234,5`, `1.234,5` or `1,234.5` as `1234.5`."""
    if cell.rfind(",") > cell.rfind("."):
        return cell.replace(".", "").replace(",", ".") if cell.count(",") == 1 else cell.replace(",", "")
    return cell.replace(",", "")


def _side_by_side(rows: list[list[str]], path: Path, notify: Notify) -> Array | None:
    """Read peaks that are written several to a line. Return None if there is one peak on each line."""
    words = [word for row in rows for word in row]
    if len(words) == len(rows) or not all(map(_NUMBER.fullmatch, words)):
        return None
    numbers, width = np.array(words, np.float64), max(map(len, rows))
    is_wide = width >= _SORTED_BEYOND_CHANCE and width > len(rows)
    is_sorted = len(numbers) >= _SORTED_BEYOND_CHANCE and (_rise(numbers) or _rise(numbers[::-1]))
    halves = numbers[:width], numbers[width:]
    if width > 2 and len(numbers) % 2 == 0 and not is_sorted:
        for masses, intensities in [(numbers[::2], numbers[1::2])] + [halves] * (
            len(rows) == 2 == len(numbers) / width
        ):
            is_plain = not _look_like_masses(intensities) or (_rise(masses) and len(masses) >= _SORTED_BEYOND_CHANCE)
            if (is_wide or (len(rows) == 1 and width > 4)) and _look_like_masses(masses) and is_plain:
                notify(f"{path}: {len(masses):,} masses with their intensities were read side by side.")
                return np.column_stack([masses, intensities])
    is_long_row = is_wide or width > 4 or (len(rows) == 1 and width > 2)
    if (is_sorted or is_long_row) and _look_like_masses(numbers):
        notify(f"{path}: {len(numbers):,} masses were read side by side, without intensities.")
        return np.column_stack([numbers, np.ones(len(numbers))])
    if is_wide and (len(rows) == 1 or _look_like_masses(np.array(rows[0][:_SORTED_BEYOND_CHANCE], np.float64))):
        raise InputError(f"a line has {width} numbers that are not all masses. Put one peak on each line", path)
    return None


def _look_like_masses(numbers: Array) -> bool:
    in_range = ((numbers >= _LIGHTEST) & (numbers <= _HEAVIEST)).all()
    usual = (numbers >= _USUAL_LIGHTEST) & (numbers <= _USUAL_HEAVIEST)
    return bool(in_range and usual.mean() >= 0.9 and (numbers % 1 > 0).mean() >= 0.5)


def _rise(numbers: Array) -> bool:
    return bool((np.diff(numbers) >= 0).all())


def _peak(fields: list[str], line: _Line, path: Path) -> tuple[float, float]:
    if not _NUMBER.fullmatch(fields[0]):
        raise InputError(f"expected a mass, found '{line.text.strip()[:60]}'", path, line.number)
    if len(fields) > 1 and not _NUMBER.fullmatch(fields[1]):
        raise InputError(f"expected an intensity after the mass, found '{fields[1][:60]}'", path, line.number)
    if not _LIGHTEST <= float(fields[0]) <= _HEAVIEST:
        cause = f"{fields[0]} is not the mass of a peptide; the mass must come first, or under a heading such as m/z"
        raise InputError(cause, path, line.number)
    return float(fields[0]), float(fields[1]) if len(fields) > 1 else 1.0


def _fields(text: str) -> list[str]:
    """Split a line into fields, deciding whether its commas are separators or decimal commas.

    A comma is a separator if the mass has a decimal point. Otherwise it is a decimal comma, because a mass that is a
    whole number would be of no use.
    """
    line = re.sub(r"[\"'\[\]()]", "", text).strip(" \t;,")
    if re.search(r"[\s;]", line) or re.match(r"[1-4]?\d[,.]", line):
        line = _WITH_THOUSANDS.sub(lambda found: _with_decimal_point(found[0]), line)
    first = re.split(r"[\s;]", line)[0].rstrip(",")
    if "," in first and "." not in first:
        if re.search(r"[\s;]", line):
            return [field.replace(",", ".") for field in re.split(r",?[\s;]+", line)]
        return line.replace(",", ".", 1).split(",")
    return re.split(r"[\s;,]+", line) if line else []
