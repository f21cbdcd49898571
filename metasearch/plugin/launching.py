"""For engines that run a program."""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from metasearch.errors import EngineError
from metasearch.host.kinds.engine import SearchJob
from metasearch.searching.program_log import LOG_NAME, end_of_log

__all__ = ["find_program", "run_program"]

_POLL_SECONDS = 0.1
# Its input ends when we do, even by `kill -9`. Then it kills the process group that it leads.
_WATCHDOG = "import os; os.read(0, 1); os.killpg(0, 9)"


def find_program(names: Iterable[str], configured: str | os.PathLike[str] | None = None) -> str | None:
    """The absolute path of `configured` if that is given, or else of the first of `names` that is on the PATH."""
    names = [names] if isinstance(names, str) else names
    for name in [os.path.expanduser(configured)] if configured else names:  # noqa: PTH111 - Path drops a leading "./"
        if found := shutil.which(name):
            return str(Path(found).absolute())
    return None


def run_program(arguments: Sequence[str | os.PathLike[str]], job: SearchJob) -> Path:
    """Run a program in `job.folder`, without a shell, and return the file that holds what it printed.

    Raises EngineError, with the end of that log, if it fails or outlasts `job.timeout`. Neither the program nor its
    children outlive this call, or this process.
    """
    command = [os.fspath(argument) for argument in arguments]
    name, log = Path(command[0]).name, job.folder / LOG_NAME
    with log.open("ab") as output, _process_group() as group:
        try:
            process = subprocess.Popen(
                command, cwd=job.folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output, process_group=group
            )
        except OSError as error:
            raise EngineError(f"{command[0]} cannot be started: {error.strerror}") from None
        try:
            failure = _wait(process, job)
        finally:
            _kill_tree(process)
    if failure:
        raise EngineError(f"{name} {failure}. {end_of_log(job.folder)}")
    return log


@contextmanager
def _process_group() -> Iterator[int | None]:
    if os.name != "posix":
        yield None
        return
    # Leaving the block closes the watchdog's input and waits for it.
    with subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _WATCHDOG],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,
    ) as watchdog:
        yield watchdog.pid


def _wait(process: "subprocess.Popen[bytes]", job: SearchJob) -> str:
    """What went wrong, if anything."""
    started = time.monotonic()
    while process.poll() is None:
        if not job.folder.exists():
            return "was cancelled"
        if job.timeout is not None and time.monotonic() - started > job.timeout:
            return f"did not finish within the time-out of {job.timeout:g} s"
        with suppress(subprocess.TimeoutExpired):
            process.wait(_POLL_SECONDS)
    if process.returncode >= 0:
        return f"ended with exit status {process.returncode}" if process.returncode else ""
    number = -process.returncode
    hint = ", perhaps for lack of memory" if number == signal.SIGKILL else ""
    return f"was ended by signal {number} ({signal.strsignal(number)}){hint}"


def _kill_tree(process: "subprocess.Popen[bytes]") -> None:
    """Also reaches children that have left the process group."""
    if process.poll() is None:
        with suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                with suppress(psutil.Error):
                    child.kill()
        process.kill()
        process.wait()
