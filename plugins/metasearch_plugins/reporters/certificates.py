"""Reading a kit's isotope impurities, as its certificate is pasted or saved."""

import re
from dataclasses import dataclass
from pathlib import Path
from unicodedata import normalize

from metasearch.plugin import InputError
from metasearch.plugin.reading import read_sheet
from metasearch_plugins.reporters.kits import STEPS

Shift = int | float
"""Whole daltons, as a certificate's -1 is, or the exact mass of the atoms that it names."""

_CHANNEL = re.compile(r"(?<![\d.])(1[123]\d)(?:[ _-]?([NC]D?|D))?(?!\d)")
_NUMBER = re.compile(r"(\d+(?:[.,]\d*)?(?:E-\d+)?|[.,]\d+) *(%?)(?: *\(.*\))?", re.IGNORECASE)
_ATOMS = re.compile(r"([+-]?)(?:(\d)X)?(13C|15N|2H)")
_DALTONS = re.compile(r"(?:M|%OF|CORRECTIONFACTOR)?([+-]?[0-3])(?:[.,]0+)?(?:DA)?")
_MAIN = re.compile(r"M|MONO.*|MAIN.*")
_NOTHING = {"", "-", "N/A", "NA", "ND"}
_DASHES = str.maketrans(dict.fromkeys("\u2212\u2013\u2014", "-"))
_SPOILT = ("#NAME?", "#NOM?", "#NOME?", "ERR:509")
_MOST_AS_A_FRACTION = 0.2


@dataclass(frozen=True)
class Certificate:
    path: Path
    parts: dict[str, dict[Shift, float]]
    """By channel, the part of its reporter ions at each shift, 0 included."""
    in_fractions: bool
    """Whether its numbers were taken for fractions of 1."""


def read_certificate(path: Path) -> Certificate:
    """A heading of one or two rows, and a row for each channel. A second heading may follow, for other channels."""
    wanted = "the shifts, such as: channel, -2, -1, +1, +2"
    stated: dict[str, tuple[int, dict[Shift, float]]] = {}
    heading, top, follows_heading, has_percent = list[str](), 0, False, False
    for line, written in read_sheet(path, lambda cells: _is_heading(_tidied(cells)), wanted):
        cells = _tidied(written)
        if _is_heading(cells):
            above = heading if follows_heading else []
            heading = [
                own or "".join(above[at : at + 1]) for at, own in enumerate(cells + [""] * (len(above) - len(cells)))
            ]
            top, follows_heading = line, True
            continue
        name = next(filter(None, cells), "#")
        found = _CHANNEL.search(name.upper())
        if name.startswith("#") or (not found and sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) < 2):
            continue  # a remark
        if not found:
            raise InputError(f"'{name[:40]}' is not a channel, such as 126, 127N or 114", path, line)
        if (channel := found[1] + (found[2] or "")) in stated:
            raise InputError(f"the channel {channel} is listed twice", path, line)
        stated[channel] = line, _parts(cells, heading, path, line, top)
        follows_heading, has_percent = False, has_percent or any("%" in cell for cell in cells)
    if not stated:
        raise InputError("the table of impurities lists no channel", path)
    largest = max((part for _, own in stated.values() for shift, part in own.items() if shift), default=0)
    in_fractions = 0 < largest <= _MOST_AS_A_FRACTION and not has_percent
    parts = {channel: _shares(own, in_fractions, channel, path, line) for channel, (line, own) in stated.items()}
    return Certificate(path, parts, in_fractions)


def _shares(stated: dict[Shift, float], in_fractions: bool, channel: str, path: Path, line: int) -> dict[Shift, float]:
    parts = {shift: part * (100 if in_fractions and (shift or part <= 1) else 1) for shift, part in stated.items()}
    parts.setdefault(0, 100 - sum(parts.values()))
    if parts[0] <= (total := sum(parts.values())) / 2:
        raise InputError(f"the impurities of {channel} outweigh the channel itself. Give them in percent", path, line)
    return {shift: part / total for shift, part in parts.items()}


def _tidied(written: list[str]) -> list[str]:
    """Where spaces part the cells, what stands in brackets belongs to the cell before, and so does a percent sign."""
    cells: list[str] = []
    for cell in (normalize("NFKC", each).translate(_DASHES) for each in written):
        if cells and (cell == "%" or cell.startswith(("(", "[")) or cells[-1].count("(") > cells[-1].count(")")):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_heading(cells: list[str]) -> bool:
    signed = (cell for cell in cells[1:] if "+" in cell or "-" in cell)
    return any(map(_shift, signed)) or (
        any(cell.upper() in _SPOILT for cell in cells) and not _CHANNEL.search(cells[0])
    )


def _parts(cells: list[str], heading: list[str], path: Path, line: int, top: int) -> dict[Shift, float]:
    if spoilt := [title for title in heading if title.upper() in _SPOILT]:
        cause = f"a spreadsheet has taken headings such as -13C for formulas, and saved {spoilt[0]}"
        raise InputError(f"{cause}. Type them again, each with an apostrophe in front", path, top)
    shifts = {at: shift for at, title in enumerate(heading) if at and (shift := _shift(title)) is not None}
    if len(set(shifts.values())) < len(shifts):
        raise InputError("the heading names a shift twice", path, top)
    if min(shifts) > 2 and min(shifts) > len(heading) - len(cells) > 0 and all(cells + heading):
        # Titles of several words, as in "Mass Tag Reporter Ion", were split where spaces part the cells.
        cells = [cells[0], *[""] * (len(heading) - len(cells)), *cells[1:]]
    if len(cells) > len(heading) or len(cells) <= min(shifts):
        raise InputError(f"this row has {len(cells)} cells, but the heading has {len(heading)}", path, line)
    cells = cells + [""] * (len(heading) - len(cells))
    for at, (title, cell) in enumerate(zip(heading, cells, strict=True)):
        if at not in shifts and _NUMBER.fullmatch(cell) and 0 < _percent(cell, path, line) < 100:
            raise InputError(f"'{title[:40]}' is not a shift, such as -1, +2, -13C or +13C+15N", path, top)
    return {shift: _percent(cells[at], path, line) for at, shift in shifts.items()}


def _shift(title: str) -> Shift | None:
    text = re.sub(r"\s|[(\[]?%[)\]]?$", "", title.upper()).replace("\u00d7", "X")
    text = re.sub(r"^[+-]?\d\((.*(?:13C|15N|2H))\)$", r"\1", text.replace("C13", "13C").replace("N15", "15N"))
    if _MAIN.fullmatch(text) and "MASS" not in text and "M/Z" not in text:
        return 0
    if daltons := _DALTONS.fullmatch(text):
        return int(daltons[1])
    if not text or _ATOMS.sub("", text):
        return None
    sign, shift = "+", 0.0
    for own_sign, count, atom in _ATOMS.findall(text):
        sign = own_sign or sign
        shift += int(sign + (count or "1")) * STEPS[atom]
    return shift


def _percent(cell: str, path: Path, line: int) -> float:
    if re.sub(r" *\(.*", "", cell.upper()) in _NOTHING:
        return 0.0
    if not (found := _NUMBER.fullmatch(cell)):
        raise InputError(f"'{cell[:40]}' is not a percentage", path, line)
    return float(found[1].replace(",", "."))
