"""What the readers of binary formats share: each rests on a library that may be absent, or may fail."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from metasearch.plugin import InputError

CONVERT = "Convert it to mzML, with msconvert for example"
DAMAGED = "Is it damaged, or still being written?"


def starts_with(path: Path, magic: bytes) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(magic)) == magic
    except OSError:
        return False


def library(name: str, path: Path, remedy: str = CONVERT) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(
            f"reading it needs the package {name}, which cannot be loaded ({error}). {remedy}", path
        ) from None


@contextmanager
def failures_of(path: Path) -> Iterator[None]:
    """Also a decorator, for peaks that are read later."""
    try:
        yield
    except BaseException as error:
        # A panic in Rust arrives as a BaseException of a class that cannot be imported.
        if isinstance(error, OSError | RuntimeError | ValueError) or type(error).__name__ == "PanicException":
            cause = f"it cannot be read ({error}). {DAMAGED} If it is whole, convert it to mzML"
            raise InputError(cause, path) from None
        raise


def untested(what: str, library: str) -> str:
    return (
        f"The files are read by {library}, which is not known to read {what} right. "
        "Compare one run with its conversion to mzML before you rely on the results."
    )
