"""Choosing the reader for a file, or for the files in a folder, by their content."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from metasearch.errors import InputError, MetasearchError, PluginError
from metasearch.files.text import read_head
from metasearch.host.kinds.reader import Reader, ResultReader, SpectrumReader
from metasearch.host.registry import Registry
from metasearch.model.settings import Settings
from metasearch.notices import Notify
from metasearch.preparing.names import run_name
from metasearch.preparing.vendor_runs import unreadable_run

_NOUNS: dict[type, str] = {SpectrumReader: "spectrum", ResultReader: "search result"}
_BUNDLED = "metasearch_plugins."


Unreadable = Callable[[Path, Exception], None]
"""A callback for a file that cannot be read. It may raise the error, or return so that the file is skipped."""


def refuse(path: Path, error: Exception) -> None:
    raise error


def create_readers(registry: Registry, settings: Settings) -> list[Reader]:
    registrations = registry.registrations("reader")
    # A reader that the user installed outranks a bundled one that also knows the file.
    registrations.sort(key=lambda each: each.item.__module__.startswith(_BUNDLED))
    return [registry.create("reader", each.name, settings) for each in registrations]


def files_with_readers(
    path: Path, kind: type, readers: Sequence[Reader], notify: Notify, unreadable: Unreadable = refuse
) -> list[tuple[Path, Any]]:
    """Return each file to read with its reader: `path` itself, or the files of this kind in a folder, in natural order.

    `kind` is SpectrumReader or ResultReader.
    """
    readers = sorted(readers, key=lambda reader: not isinstance(reader, kind))
    if (reader := _by_path(path, readers)) is not None:
        if not isinstance(reader, kind):
            raise InputError(f"this is a spectrum file ({reader.name}), where a {_NOUNS[kind]} file is needed", path)
        return [(path, reader)]
    if path.is_dir():
        if cause := unreadable_run(path):
            raise InputError(cause, path)
        return _in_folder(path, kind, readers, notify, unreadable)
    head = _head(path)
    reader = _first_to_recognise(head, readers, path)
    if not isinstance(reader, kind):
        raise InputError(unreadable_run(path) or _why_not(head, reader, kind, readers), path)
    return [(path, reader)]


def _head(path: Path) -> str:
    try:
        return read_head(path)
    except InputError:
        if cause := unreadable_run(path):
            raise InputError(cause, path) from None
        raise


def _in_folder(
    folder: Path, kind: type, readers: Sequence[Any], notify: Notify, unreadable: Unreadable
) -> list[tuple[Path, Any]]:
    found: list[tuple[Path, Any]] = []
    unknown: dict[Path, InputError] = {}
    empty = []
    runs: dict[Path, str] = {}
    for path in sorted(folder.iterdir(), key=_natural_order):
        if path.name.startswith("."):
            continue
        if (reader := _by_path(path, readers)) is not None:
            if isinstance(reader, kind):
                found.append((path, reader))
            continue
        if kind is SpectrumReader and (cause := unreadable_run(path) or _incomplete(path)):
            runs[path] = cause
        if path in runs or not path.is_file():
            continue
        try:
            head = read_head(path)
        except InputError as error:
            unknown[path] = error
            continue
        reader = _first_to_recognise(head, readers, path)
        if isinstance(reader, kind):
            found.append((path, reader))
        elif not head.strip():
            empty.append(path)
        elif reader is None:
            unknown[path] = InputError(_why_not(head, None, kind, readers), path)
    converted = {run_name(path.name) for path, _ in found}
    for path, cause in runs.items():
        if path.suffix.lower() != ".scan" and converted.isdisjoint([run_name(path.name), path.stem]):
            notify(f"{path} is not searched: {cause}.")
    if not found:
        raise InputError(f"the folder holds no {_NOUNS[kind]} files (folders inside it are not searched)", folder)
    endings = {_ending(path) for path, _ in found}
    for path in [path for path in unknown if _ending(path) in endings - {"", ".txt", ".xml"}]:
        unreadable(path, unknown.pop(path))
    for paths, what in (
        (empty, "empty files"),
        (list(unknown), f"files that are no {_NOUNS[kind]} files"),
    ):
        if paths:
            notify(f"{folder}: {what} were passed over: {len(paths):,}, such as {paths[0].name}.")
    return found


def _incomplete(path: Path) -> str:
    is_run = path.is_dir() and path.suffix.lower() in (".d", ".raw")
    return "it is named like a run, but holds none that a reader knows. Check that it was copied whole" * is_run


def _ending(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _natural_order(path: Path) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", path.name)]


def _by_path(path: Path, readers: Sequence[Reader]) -> SpectrumReader | None:
    for reader in readers:
        if isinstance(reader, SpectrumReader):
            with blamed_on(reader, path):
                if reader.recognises_path(path):
                    return reader
    return None


def _first_to_recognise(head: str, readers: Sequence[Any], path: Path) -> Any:
    for reader in readers:
        with blamed_on(reader, path):
            if reader.recognises(head):
                return reader
    return None


def _why_not(head: str, other: Any, kind: type, readers: Sequence[Any]) -> str:
    wanted = _NOUNS[kind]
    if not head.strip():
        return "the file is empty"
    if other is not None:
        found = next(noun for base, noun in _NOUNS.items() if isinstance(other, base))
        return f"this is a {found} file ({other.name}), where a {wanted} file is needed"
    if head.lstrip().startswith(">"):
        return f"this is a FASTA file, where a {wanted} file is needed. Give it with --fasta"
    names = ", ".join(reader.name for reader in readers if issubclass(type(reader), kind))
    start = "binary data" if "\0" in head else repr(head.lstrip().partition("\n")[0][:60])
    return f"not a {wanted} file that any reader knows ({names}). It starts with {start}"


@contextmanager
def blamed_on(reader: Any, path: Path) -> Iterator[None]:
    """Turn an unexpected exception from a reader into an error whose message names the file and the reader."""
    try:
        yield
    except (MetasearchError, MemoryError, OSError):
        raise
    except (ValueError, LookupError, ArithmeticError) as error:
        raise InputError(f"not valid as {reader.name} ({type(error).__name__}: {error})", path) from error
    except Exception as error:
        raise PluginError(f"the reader '{reader.name}' failed on {path}: {type(error).__name__}: {error}") from error
