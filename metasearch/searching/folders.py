"""Private folders that go away: at once if we can, or else when a later run finds them abandoned."""

import hashlib
import shutil
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_PREFIX = "metasearch-job-"
_MINUTE, _WEEK = 60, 7 * 24 * 3600


@contextmanager
def private_folder(parent: Path | None = None) -> Iterator[Path]:
    """`parent` is the system's temporary folder unless given."""
    outer = Path(tempfile.mkdtemp(prefix=_own_prefix(), dir=parent)).absolute()
    folder = outer / "files"
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, outer, ignore_errors=True)
        with suppress(NotImplementedError):  # some cluster file systems have no locks
            stack.enter_context(FileLock(outer / "lock"))
        folder.mkdir()
        yield folder


def withdraw(folder: Path) -> None:
    """Make a private folder vanish in one step. Whatever works in it takes that as the sign to stop."""
    with suppress(OSError):
        folder.rename(folder.with_name("withdrawn"))


def remove_abandoned(parent: Path | None = None) -> int:
    """Remove the folders of runs that were killed, and count them."""
    removed = 0
    for outer in (parent or Path(tempfile.gettempdir())).glob(f"{_PREFIX}*"):
        with suppress(OSError, NotImplementedError):  # in use, just removed, or another user's
            if not outer.is_symlink() and _is_abandoned(outer):
                shutil.rmtree(outer)
                removed += 1
    return removed


def _is_abandoned(outer: Path) -> bool:
    age = time.time() - outer.stat().st_mtime
    if not outer.name.startswith(_own_prefix()):
        return age > _WEEK  # a lock may not be seen from another machine
    if age < _MINUTE and not (outer / "files").exists():
        return False  # its owner may be about to lock it
    with FileLock(outer / "lock", blocking=False):
        return True


def _own_prefix() -> str:
    return f"{_PREFIX}{hashlib.sha256(socket.gethostname().encode()).hexdigest()[:6]}-"
