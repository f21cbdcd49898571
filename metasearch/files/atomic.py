"""Outputs appear whole or not at all, and replace nothing unasked."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from metasearch.errors import InputError

_MANIFEST = ".metasearch-files.json"
_STAGING = ".metasearch-partial-"


def check_free(path: Path, overwrite: bool) -> None:
    """Fail before the work, not after it, if the output may not or cannot be written."""
    if path.is_dir():
        contents = {entry.name for entry in path.iterdir() if not entry.name.startswith(_STAGING)}
        ours, complete = _read_manifest(path)
        if (contents if complete else contents - {*ours, _MANIFEST}) and not overwrite:
            raise InputError("this folder is not empty. Choose another with -o, or add --overwrite", path)
    elif path.exists() and not overwrite:
        raise InputError("this file already exists. Choose another name with -o, or add --overwrite", path)
    home = next(each for each in (path.absolute(), *path.absolute().parents) if each.exists())
    if home != path.absolute() and not home.is_dir():
        raise InputError(f"it cannot be made, because {home} is a file", path)
    if not os.access(home, os.W_OK):
        raise InputError(f"there is no permission to write in {home}", path)


@contextmanager
def staged_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a path to write to. It becomes `path` if the block succeeds."""
    if path.is_dir():
        raise InputError("this is a folder; give the name of a file", path)
    check_free(path, overwrite)
    with _scratch(path.parent) as scratch:
        yield scratch / path.name
        check_free(path, overwrite)
        (scratch / path.name).replace(path)


@contextmanager
def staged_folder(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a folder to fill. If the block succeeds, its files take the place of those that we wrote in `path` before.
    The user's other files there are left alone."""
    if path.exists() and not path.is_dir():
        raise InputError("this is a file; give the name of a folder", path)
    check_free(path, overwrite)
    # An existing folder may be a mount point or the current directory, so it is filled and not replaced.
    with _scratch(path if path.is_dir() else path.parent) as scratch:
        yield scratch
        check_free(path, overwrite)
        names = sorted(entry.name for entry in scratch.iterdir())
        if not path.exists():
            _write_manifest(scratch, names, complete=True)
            scratch.rename(path)
            return
        earlier, _ = _read_manifest(path)
        _write_manifest(path, sorted({*earlier, *names}), complete=False)
        for name in earlier:
            if (path / name).is_dir() and not (path / name).is_symlink():
                shutil.rmtree(path / name)
            (path / name).unlink(missing_ok=True)
        for name in names:
            (scratch / name).replace(path / name)
        _write_manifest(path, names, complete=True)


def adopt(folder: Path, name: str) -> None:
    """Count a file that was added later among those that `--overwrite` replaces."""
    names, complete = _read_manifest(folder)
    if names:
        _write_manifest(folder, sorted({*names, name}), complete)


@contextmanager
def _scratch(parent: Path) -> Iterator[Path]:
    scratch = parent / f"{_STAGING}{uuid.uuid4().hex[:12]}"
    scratch.mkdir(parents=True)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _read_manifest(folder: Path) -> tuple[list[str], bool]:
    try:
        manifest = json.loads((folder / _MANIFEST).read_text(encoding="utf-8"))
        return [name for name in manifest["files"] if name not in ("", "..") and Path(name).name == name], manifest[
            "complete"
        ]
    except (OSError, ValueError, KeyError, TypeError):
        return [], True


def _write_manifest(folder: Path, names: list[str], complete: bool) -> None:
    draft = folder / f"{_STAGING}manifest"
    draft.write_text(json.dumps({"format_version": 1, "complete": complete, "files": names}), encoding="utf-8")
    draft.replace(folder / _MANIFEST)
