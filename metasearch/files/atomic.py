"""Writing outputs atomically: they appear whole or not at all, and replace nothing unless the user asks.

Neither old nor new results are ever lost. A hidden manifest in each result folder lists the files that we wrote there.
"""

import itertools
import json
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from metasearch.errors import InputError, MetasearchError
from metasearch.files.work_folders import naming_full_disk, remove_abandoned, work_folder

_MANIFEST = ".metasearch-files.json"
_STAGING = ".metasearch-partial-"
_PAUSES = (0.05, 0.2, 0.75)


def check_free(path: Path, overwrite: bool) -> None:
    """Raise InputError if the output may not or cannot be written, so that this is known before the work begins."""
    if path.is_dir():
        contents = {entry.name for entry in path.iterdir() if not entry.name.startswith(_STAGING)}
        ours, complete = _read_manifest(path)
        if (contents if complete else contents - {*ours, _MANIFEST}) and not overwrite:
            raise InputError("this folder is not empty. Choose another with -o, or add --overwrite", path)
    elif path.exists() and not overwrite:
        raise InputError("this file already exists. Choose another name with -o, or add --overwrite", path)
    home = next((each for each in (path.absolute(), *path.absolute().parents) if each.exists()), None)
    if home is None:
        raise InputError("there is no such drive or share", path)
    if home != path.absolute() and not home.is_dir():
        raise InputError(f"it cannot be made, because {home} is a file", path)
    if not _can_write(home if home.is_dir() else home.parent) or not os.access(home, os.W_OK):
        raise InputError(f"there is no permission to write in {home}", path)


@contextmanager
def staged_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a path to write to. It becomes `path` if the block succeeds."""
    if path.is_dir():
        raise InputError("this is a folder; give the name of a file", path)
    check_free(path, overwrite)
    with _scratch(path.parent) as scratch:
        yield scratch / path.name
        with _kept_on_failure(scratch / path.name, path.with_stem(f"{path.stem}-new")):
            check_free(path, overwrite)
            _move(scratch / path.name, path)


@contextmanager
def staged_folder(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a folder to fill. If the block succeeds, its files replace those that we wrote in `path` before.

    The user's other files there are left alone.
    """
    if path.exists() and not path.is_dir():
        raise InputError("this is a file; give the name of a folder", path)
    check_free(path, overwrite)
    whole = Path(os.path.abspath(path))  # noqa: PTH100 - names "." and "..", and leaves links alone
    remove_abandoned(whole.parent, _STAGING)
    # An existing folder may be a mount point or the current directory, so it is filled and not replaced.
    with _scratch(path if path.is_dir() else path.parent) as scratch:
        yield scratch
        names = sorted(entry.name for entry in scratch.iterdir())
        _write_manifest(scratch, names, complete=True)
        with _kept_on_failure(scratch, whole.parent / f"{whole.name}-new", whole / "new"):
            check_free(path, overwrite)
            if path.exists():
                _exchange(scratch, names, path)
            else:
                _move(scratch, path)


def add_to_manifest(folder: Path, name: str) -> None:
    """Add a file that was written later to the folder's manifest, so that `--overwrite` replaces it too."""
    names, complete = _read_manifest(folder)
    if names:
        _write_manifest(folder, sorted({*names, name}), complete)


def _can_write(folder: Path) -> bool:
    """Test for write permission by making a folder, because on Windows `os.access` says yes to every folder."""
    trial = folder / f"{_STAGING}{uuid.uuid4().hex[:12]}"
    try:
        trial.mkdir()
        trial.rmdir()
    except OSError as error:
        return not isinstance(error, PermissionError)
    return True


@contextmanager
def _scratch(parent: Path) -> Iterator[Path]:
    remove_abandoned(parent, _STAGING)
    with (
        naming_full_disk(parent.absolute(), "Free some space or choose another place with -o"),
        work_folder(parent, _STAGING, private=False) as scratch,
    ):
        yield scratch


def _exchange(scratch: Path, names: list[str], folder: Path) -> None:
    """Move the old files aside and the new ones in, or else put everything back where it was."""
    earlier, was_complete = _read_manifest(folder)
    for name in set(names) - set(earlier):
        if (folder / name).is_dir() and any((folder / name).iterdir()):
            raise InputError("this folder is not from an earlier run, so it is not replaced", folder / name)
    # The old files do not go into the scratch folder, because that is deleted as abandoned if this process is killed.
    aside = folder / f"replaced-{uuid.uuid4().hex[:6]}"
    old = [name for name in dict.fromkeys(earlier + names) if os.path.lexists(folder / name)]
    moves = [(folder / name, aside / name) for name in old] + [(scratch / name, folder / name) for name in names]
    _write_manifest(folder, sorted({*earlier, *names, aside.name}), complete=False)
    done = []
    try:
        aside.mkdir()
        for source, target in moves:
            _move(source, target)
            done.append((source, target))
        _write_manifest(folder, names, complete=True)
    except BaseException:
        try:
            for source, target in reversed(done):
                _move(target, source)
        except OSError as error:
            raise MetasearchError(f"{_explained(error)}. Some of the earlier results are in {aside}") from error
        with suppress(OSError):
            aside.rmdir()
        if earlier:
            _write_manifest(folder, earlier, was_complete)
        else:
            (folder / _MANIFEST).unlink()
        raise
    shutil.rmtree(aside, ignore_errors=True)


@contextmanager
def _kept_on_failure(new: Path, *places: Path) -> Iterator[None]:
    """If the block fails to put `new` in place, move it to the first of `places` that works, and say so."""
    try:
        yield
    except (OSError, MetasearchError) as error:
        for place in places:
            numbered = (place.with_name(f"{place.name}-{number}") for number in itertools.count(2))
            if new.is_file():
                numbered = (place.with_stem(f"{place.stem}-{number}") for number in itertools.count(2))
            free = next(each for each in itertools.chain([place], numbered) if not os.path.lexists(each))
            with suppress(OSError):
                new.rename(free)
                kind = InputError if isinstance(error, InputError) else MetasearchError
                raise kind(f"{_explained(error)}. The new results are kept in {free}") from error
        raise


def _explained(error: Exception) -> str:
    if not isinstance(error, OSError) or not error.filename:
        return str(error)
    paths = [str(path) for path in (error.filename, error.filename2) if path]
    named = next((path for path in paths if _STAGING not in path), paths[0])
    hint = ", perhaps because another program has it open" if isinstance(error, PermissionError) else ""
    return f"{named} cannot be replaced ({error.strerror}){hint}"


def _move(source: Path, target: Path) -> None:
    for pause in _PAUSES:
        try:
            source.replace(target)
            return
        except PermissionError:  # on Windows, virus scanners and indexers lock a new file for a moment
            time.sleep(pause)
    source.replace(target)


def _read_manifest(folder: Path) -> tuple[list[str], bool]:
    try:
        manifest = json.loads((folder / _MANIFEST).read_text(encoding="utf-8"))
        names = [name for name in manifest["files"] if name not in ("", "..") and Path(name).name == name]
        return names, manifest["complete"]
    except (OSError, ValueError, KeyError, TypeError):
        return [], True


def _write_manifest(folder: Path, names: list[str], complete: bool) -> None:
    draft = folder / f"{_STAGING}manifest"
    try:
        draft.write_text(json.dumps({"format_version": 1, "complete": complete, "files": names}), encoding="utf-8")
        _move(draft, folder / _MANIFEST)
    finally:
        draft.unlink(missing_ok=True)
