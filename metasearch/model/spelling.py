"""Repairing values that a setting refuses as typed but whose meaning is clear: `5%`, `0,05`, `0-2`, `Semi`, `a,b`.

Only values that were refused come here, so nothing that is valid can change its meaning.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic.fields import FieldInfo

from metasearch.chemistry.typed_numbers import plain_minus, read_number

_RANGE = re.compile(r"([-+]?\d{1,2})\+? ?(?:-|\.\.\.?|:|to) ?([-+]?\d{1,2})\+?")


def respelled(given: Mapping[str, Any], errors: Sequence[Any], fields: Mapping[str, FieldInfo]) -> dict[str, Any]:
    """Return `given` with one step of repair for each of pydantic's `errors` that concerns one of `fields`."""
    values = dict(given)
    for error in reversed(errors):  # backwards, so that splitting a list item does not shift those still to repair
        key, *inside = error["loc"] or [None]
        if key not in values or key not in fields:
            continue
        value, position = values[key], inside[0] if inside else None
        if not inside:
            values[key] = _whole(value, error, fields[key])
        elif isinstance(position, int) and isinstance(value, list | tuple) and position < len(value):
            values[key] = [*value[:position], *_items(value[position], error), *value[position + 1 :]]
    return values


def whole_numbers(text: str) -> list[int] | None:
    """Read whole numbers from text such as `0-2`, `-1..3`, `0/1/2`, `0 1 2` or `2+`. Return None for other text."""
    text = plain_minus(text).strip().lower()
    if found := _RANGE.fullmatch(text):
        return list(range(int(found[1]), int(found[2]) + 1)) or None
    words = re.split(r"[\s/;]+", text.replace("and", " ").strip())
    return (
        [int(word.rstrip("+")) for word in words] if all(re.fullmatch(r"[-+]?\d{1,9}\+?", w) for w in words) else None
    )


def is_a_share(field: FieldInfo) -> bool:
    """Return whether the field has an upper bound of 1, so that it may be typed as a percentage."""
    return any(getattr(bound, name, None) == 1 for bound in field.metadata for name in ("le", "lt"))


def _whole(value: Any, error: Any, field: FieldInfo) -> Any:
    if error["type"] in ("tuple_type", "list_type", "set_type", "frozen_set_type"):
        if not isinstance(value, str):
            return [value] if isinstance(value, int | float) else value
        items = [item.strip(" '\"") for item in re.split("[,;]", value.strip().strip("[]"))]
        return [item for item in items if item and item.lower() != "none"]
    if error["type"] == "float_parsing" and isinstance(value, str) and is_a_share(field):
        percent = re.fullmatch(r"(.*?)\s*(%|percent)\s*", value)
        number = _number(percent[1]) if percent else None
        return round(number / 100, 12) if isinstance(number, float) else _number(value)
    return _single(value, error)


def _items(value: Any, error: Any) -> list[Any]:
    if error["type"] == "int_parsing" and isinstance(value, str):
        return whole_numbers(value) or [value]
    return [_single(value, error)]


def _single(value: Any, error: Any) -> Any:
    if not isinstance(value, str):
        return value
    if error["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", error["ctx"]["expected"])
        return next((choice for choice in choices if choice.lower() == value.strip().lower()), value)
    return _number(value) if error["type"] == "float_parsing" else value


def _number(text: str) -> float | str:
    try:
        return read_number(text)
    except ValueError:
        return text
