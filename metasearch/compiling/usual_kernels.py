"""The kernels of a default run, with their arguments' types, so that they can be compiled before they are called.

A package lists its own in `kernels.jsonl`, and `make kernels` rewrites ours. A list that is out of date costs time at
the first start, and nothing else.
"""

import json
import pkgutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import types

LIST_NAME = "kernels.jsonl"


def list_path(package: str) -> Path:
    return Path(getattr(sys.modules.get(package), "__path__", [package])[0], LIST_NAME)


def read_lists(packages: Iterable[str]) -> list[tuple[Any, list[tuple[Any, ...]]]]:
    """Return the kernels that these packages list, each with its signatures, in the order of first use."""
    entries: list[Any] = []
    for package in packages:
        with suppress(OSError, ValueError):
            entries += map(json.loads, list_path(package).read_text(encoding="utf-8").splitlines())
    found = []
    for _, name, signatures in sorted(entries):
        with suppress(ImportError, AttributeError, TypeError):
            if hasattr(kernel := pkgutil.resolve_name(name), "py_func"):
                found.append((kernel, [tuple(map(_type, signature)) for signature in signatures]))
    return found


def write_lists(kernels: Iterable[Any]) -> None:
    """Write each package's `kernels.jsonl` with the signatures that this process has used.

    `kernels` must be in the order of their first use.
    """
    lines: dict[str, list[str]] = {}
    for place, kernel in enumerate(kernels):
        with suppress(NotImplementedError):
            signatures = [list(map(_spelling, signature)) for signature in kernel.used_signatures]
            entry = [place, f"{kernel.__module__}:{kernel.__qualname__}", signatures]
            lines.setdefault(kernel.__module__.split(".")[0], []).append(f"{json.dumps(entry)}\n")
    for package, own in lines.items():
        list_path(package).write_text("".join(own), encoding="utf-8")


def _spelling(kind: Any) -> Any:
    if isinstance(kind, types.Array) and isinstance(kind.dtype, types.Number | types.Boolean):
        return f"{_spelling(kind.dtype)} {kind.ndim} {kind.layout}" + " readonly" * (not kind.mutable)
    if isinstance(kind, types.BaseNamedTuple):
        return {f"{kind.instance_class.__module__}:{kind.instance_class.__qualname__}": list(map(_spelling, kind))}
    if isinstance(kind, types.BaseTuple):
        return list(map(_spelling, kind))
    if isinstance(kind, types.Number | types.Boolean | types.NoneType):
        return "boolean" if kind == types.boolean else str(kind)
    raise NotImplementedError(kind)


def _type(spelling: Any) -> Any:
    if isinstance(spelling, list):
        return types.BaseTuple.from_types(list(map(_type, spelling)))
    if isinstance(spelling, dict):
        ((name, members),) = spelling.items()
        return types.BaseTuple.from_types(list(map(_type, members)), pkgutil.resolve_name(name))
    name, *shape = spelling.split()
    element = getattr(types, name)
    return types.Array(element, int(shape[0]), shape[1], readonly="readonly" in shape) if shape else element
