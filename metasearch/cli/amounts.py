"""Parsing the flags that take an amount, with or without its unit: `--memory 8GB`, `--timeout 2h`."""

import re

from metasearch.errors import InputError

_GIGABYTES = {"": 1.0, "g": 1.0, "gb": 1.0, "gib": 1.0, "m": 1e-3, "mb": 1e-3, "mib": 1e-3, "t": 1e3, "tb": 1e3}
_SECONDS = {
    **dict.fromkeys(["", "s", "sec", "second", "seconds"], 1.0),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hour", "hours"], 3600.0),
}
_LEAST = 0.1


def gigabytes(text: str | None) -> float | None:
    return _amount(text, _GIGABYTES, "--memory takes at least 0.1 GB, written as 8, 8GB or 500MB")


def seconds(text: str | None) -> float | None:
    return _amount(text, _SECONDS, "--timeout takes at least 0.1 seconds, written as 90, 30min or 2h")


def _amount(text: str | None, units: dict[str, float], advice: str) -> float | None:
    if text is None:
        return None
    from metasearch.chemistry.typed_numbers import read_number

    found = re.fullmatch(r"(inf|.*?)\s*([a-z]*)", text.strip().lower())
    assert found
    try:
        amount = (float("inf") if found[1] == "inf" else read_number(found[1])) * units[found[2]]
    except (ValueError, KeyError):
        amount = 0.0
    if amount < _LEAST:
        raise InputError(f"{advice}, not '{text}'")
    return amount
