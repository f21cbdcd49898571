"""Turning a wrong setting into a sentence that names it."""

from collections.abc import Mapping
from contextlib import suppress
from os import PathLike
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from metasearch.chemistry.typed_numbers import read_number
from metasearch.errors import InputError, suggestion

Model = TypeVar("Model", bound=BaseModel)


def validated(
    model: type[Model], values: Mapping[str, Any], section: str = "", source: str | PathLike[str] | None = None
) -> Model:
    """Return `values` as an instance of `model`, or raise an InputError that names the wrong setting.

    For that message, `section` is the dotted name of the table that contains `values`, and `source` is its file.
    """
    try:
        return model.model_validate(dict(values))
    except ValidationError as failure:
        error = failure.errors()[0]
        path = [part for part in error["loc"] if isinstance(part, str) and part != "[key]"]
        key = ".".join(filter(None, [section, *path]))
        if error["type"] == "extra_forbidden":
            cause = f"unknown setting '{key}'. {_hint(model, path)}".strip()
        elif error["type"] == "value_error":
            cause = f"{key}: " * bool(key) + error["msg"].removeprefix("Value error, ")
        else:
            cause = f"{key}: {error['msg']}" + ("" if error["type"] == "missing" else f" (got {error['input']!r})")
            cause += _advice(error)
        raise InputError(cause, source) from None


def _advice(error: Any) -> str:
    limit = error.get("ctx", {}).get("le", error.get("ctx", {}).get("lt"))
    with suppress(ValueError):
        if limit == 1 and 1 < (number := read_number(str(error["input"]))) < 100:
            return f". For {number:g} percent, write {number:g}% or {number / 100:g}"
    if error["type"] == "float_parsing" and "," in str(error["input"]):
        return ". Write it without the comma"
    return ""


def _hint(model: type[BaseModel], path: list[str]) -> str:
    sections = _sections(model)
    if len(path) > 1:
        return _hint(sections[path[0]], path[1:]) if path[0] in sections else ""
    for name, section in sections.items():
        if path[0] in section.model_fields:
            return f"It belongs under [{name}]."
    nested = [f"{name}.{key}" for name, section in sections.items() for key in section.model_fields]
    return suggestion(path[0], [*model.model_fields, *nested])


def _sections(model: type[BaseModel]) -> dict[str, type[BaseModel]]:
    kinds = {name: field.annotation for name, field in model.model_fields.items()}
    return {name: kind for name, kind in kinds.items() if isinstance(kind, type) and issubclass(kind, BaseModel)}
