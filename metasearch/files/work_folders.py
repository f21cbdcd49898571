"""Temporary folders, which are removed after use, or else by a later run that finds them abandoned."""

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
    """Yield a new folder, and remove it afterwards. It is made in `parent`, by default the system's temporary folder.

    Only the user can enter a `private` folder, and what is moved out of one may keep those permissions.
    """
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
    """Remove the work folders of runs that were killed, and return how many were removed."""
    removed = 0
    for outer in (parent or Path(tempfile.gettempdir())).glob(f"{prefix}*"):
        with suppress(OSError, NotImplementedError):  # in use, just removed, or another user's
            if outer.is_dir() and not outer.is_symlink() and _is_abandoned(outer, prefix):
                shutil.rmtree(outer)
                removed += 1
    return removed


def link_or_copy(source: str | Path, target: str | Path) -> None:
    """Make a hard link to a file, or copy it if that fails. Use this only for a file that is never changed."""
    try:
        os.link(source, target)
    except FileNotFoundError:
        raise
    except OSError:  # another disk, or one without links
        shutil.copyfile(source, target)


def no_room(code: int, folder: Path, advice: str) -> OSError:
    """Return the error for a full disk, with the folder and with advice for the user."""
    return OSError(code, f"{os.strerror(code)}. {advice}, and run the same command again", str(folder))


@contextmanager
def naming_full_disk(folder: Path, advice: str) -> Iterator[None]:
    """Replace a "disk full" error in the block by one that names `folder` and gives `advice`.

    The original error names no file, or a temporary one that is gone by the time that the message is read.
    """
    try:
        yield
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        raise no_room(error.errno, folder, advice) from error


def _is_abandoned(outer: Path, prefix: str) -> bool:
    age = time.time() - outer.stat().st_mtime
    if not (outer / "lock").exists():
        return age > _MINUTE  # the owner of a newer folder may be about to lock it
    if not outer.name.startswith(_own(prefix)):
        return age > _WEEK  # it is another machine's, whose lock may not be visible here
    if age < _MINUTE and not (outer / "files").exists():
        return False
    with FileLock(outer / "lock", blocking=False):
        return True


def _own(prefix: str) -> str:
    """Return `prefix` with a hash of this machine's name, which marks the folders made on this machine."""
    return f"{prefix}{hashlib.sha256(platform.node().encode()).hexdigest()[:6]}-"
