"""Folders to work in that go away: at once if we can, or else when a later run finds them abandoned."""

import errno
import hashlib
import os
import platform
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_JOB = "metasearch-job-"
_MINUTE, _WEEK = 60, 7 * 24 * 3600


@contextmanager
def work_folder(parent: Path | None = None, prefix: str = _JOB, private: bool = True) -> Iterator[Path]:
    """`parent` is the system's temporary folder unless given. What is moved out of a private one may stay private."""
    outer = Path(parent or tempfile.gettempdir(), f"{_own(prefix)}{uuid.uuid4().hex[:12]}").absolute()
    outer.mkdir(0o700 if private else 0o777, parents=True)
    folder = outer / "files"
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, outer, ignore_errors=True)
        with suppress(NotImplementedError, OSError):  # some cluster file systems have no locks
            stack.enter_context(FileLock(outer / "lock"))
        folder.mkdir()
        yield folder


def remove_abandoned(parent: Path | None = None, prefix: str = _JOB) -> int:
    """Remove the folders of runs that were killed, and count them."""
    removed = 0
    for outer in (parent or Path(tempfile.gettempdir())).glob(f"{prefix}*"):
        with suppress(OSError, NotImplementedError):  # in use, just removed, or another user's
            if outer.is_dir() and not outer.is_symlink() and _is_abandoned(outer, prefix):
                shutil.rmtree(outer)
                removed += 1
    return removed


def link_or_copy(source: str | Path, target: str | Path) -> None:
    """For a file that is never changed."""
    try:
        os.link(source, target)
    except FileNotFoundError:
        raise
    except OSError:  # another disk, or one without links
        shutil.copyfile(source, target)


def no_room(code: int, folder: Path, advice: str) -> OSError:
    return OSError(code, f"{os.strerror(code)}. {advice}, and run the same command again", str(folder))


@contextmanager
def naming_full_disk(folder: Path, advice: str) -> Iterator[None]:
    """A write that fails names no file, or one that is gone by the time that the message is read."""
    try:
        yield
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        raise no_room(error.errno, folder, advice) from error


def _is_abandoned(outer: Path, prefix: str) -> bool:
    age = time.time() - outer.stat().st_mtime
    if not (outer / "lock").exists():
        return age > _MINUTE  # or else its owner may be about to lock it
    if not outer.name.startswith(_own(prefix)):
        return age > _WEEK  # a lock may not be seen from another machine
    if age < _MINUTE and not (outer / "files").exists():
        return False
    with FileLock(outer / "lock", blocking=False):
        return True


def _own(prefix: str) -> str:
    return f"{prefix}{hashlib.sha256(platform.node().encode()).hexdigest()[:6]}-"
