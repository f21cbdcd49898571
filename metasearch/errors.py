"""Failures that are shown to the user as one message, with no traceback."""

import difflib
from collections.abc import Iterable
from os import PathLike


class MetasearchError(Exception):
    """A failure that we can explain. The command exits with status 1."""


class InputError(MetasearchError):
    """Bad input or usage. The command exits with status 2."""

    def __init__(self, cause: str, path: str | PathLike[str] | None = None, place: str | int | None = None) -> None:
        """`place` is a line number, or words such as "spectrum 12"."""
        where = [str(path)] if path is not None else []
        if place is not None:
            where.append(place if isinstance(place, str) else f"line {place}")
        super().__init__(f"{', '.join(where)}: {cause}" if where else cause)


class TooLittleMemory(InputError):
    """The work does not fit in the memory that the user allowed, and skipping it would change the results."""


class EngineError(MetasearchError):
    """A search engine failed or hung."""


class PluginError(MetasearchError):
    """A plugin broke its contract."""


class NotApplicable(MetasearchError):
    """Raised by a feature or a combiner that cannot work on this data. The run goes on without it, with a notice."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence to follow "unknown X": the nearest known word, or else the choices if there are at most 30."""
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if close:
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    return f"Choose from: {', '.join(sorted(by_lower_case.values()))}." if 0 < len(by_lower_case) <= 30 else ""
