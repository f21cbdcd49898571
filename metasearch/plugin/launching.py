"""For engine plugins that run an external program."""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import psutil

from metasearch.errors import EngineError
from metasearch.host.kinds.engine import SearchJob
from metasearch.searching.program_log import LOG_NAME, end_of_log

__all__ = ["find_program", "run_program"]

_POLL_SECONDS = 0.1
# The watchdog is a process that kills the engine if we die. Its standard input closes when we exit, even by `kill -9`,
# and it then kills the process group that it leads.
_WATCHDOG = "import os; os.read(0, 1); os.killpg(0, 9)"
_HAS_PROCESS_GROUPS = os.name == "posix"
# Windows has no process groups, so there the watchdog is told which program to kill, with its children.
_WATCHDOG_OF_ONE = """
import contextlib, os, sys, psutil
program = psutil.Process(int(sys.argv[1]))
os.read(0, 1)
for each in [*program.children(recursive=True), program]:
    with contextlib.suppress(psutil.Error):
        each.kill()
"""
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "RAYON_NUM_THREADS")
_FIRST_WINDOWS_CRASH = 0xC0000000


def find_program(names: Iterable[str], configured: str | os.PathLike[str] | None = None) -> str | None:
    """The absolute path of `configured` if that is given, or else of the first of `names` that is on the PATH."""
    names = [names] if isinstance(names, str) else names
    for name in [os.path.expanduser(configured)] if configured else names:  # noqa: PTH111 - Path drops a leading "./"
        if found := shutil.which(name):
            return str(Path(found).absolute())
    return None


def run_program(
    arguments: Sequence[str | os.PathLike[str]], job: SearchJob, share_done: Callable[[str], float] | None = None
) -> Path:
    """Run a program in `job.folder`, without a shell, and return the log file with what it printed.

    Raises EngineError, with the end of that log, if it fails or outlasts `job.timeout`. Neither the program nor its
    children outlive this call, or this process. `share_done` is given the log's text, and returns the program's
    progress from 0 to 1.
    """
    command = [os.fspath(argument) for argument in arguments]
    name, log = Path(command[0]).name, job.folder / LOG_NAME
    environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(job.threads))
    with log.open("ab") as output, _process_group() as group:
        try:
            process = subprocess.Popen(
                command,
                cwd=job.folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                process_group=group,
                env=environment,
            )
        except OSError as error:
            raise EngineError(f"{command[0]} cannot be started: {error.strerror}") from None
        try:
            with nullcontext() if _HAS_PROCESS_GROUPS else _watchdog(_WATCHDOG_OF_ONE, str(process.pid)):
                failure = _wait(process, job, share_done)
        finally:
            _kill_tree(process)
    if failure:
        raise EngineError(f"{name} {failure}. {end_of_log(job.folder)}")
    return log


@contextmanager
def _process_group() -> Iterator[int | None]:
    with _watchdog(_WATCHDOG) if _HAS_PROCESS_GROUPS else nullcontext() as watchdog:
        yield watchdog.pid if watchdog else None


def _watchdog(script: str, *arguments: str) -> "subprocess.Popen[bytes]":
    """Start a watchdog process. Leaving its `with` block closes its input, which triggers it, and waits for it."""
    return subprocess.Popen(
        [sys.executable, *(["-I", "-S"] if _HAS_PROCESS_GROUPS else ["-P"]), "-c", script, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0 if _HAS_PROCESS_GROUPS else None,
    )


def _wait(process: "subprocess.Popen[bytes]", job: SearchJob, share_done: Callable[[str], float] | None) -> str:
    """Wait for the program to end, time out or be cancelled. Return what went wrong, or "" if it succeeded."""
    started = time.monotonic()
    while process.poll() is None:
        if job.cancelled():
            return "was cancelled"
        if job.timeout is not None and time.monotonic() - started > job.timeout:
            return f"did not finish within the time-out of {job.timeout:g} s"
        if share_done:
            with suppress(OSError):
                job.report(share_done((job.folder / LOG_NAME).read_text(encoding="utf-8", errors="replace")))
        with suppress(subprocess.TimeoutExpired):
            process.wait(_POLL_SECONDS)
    if process.returncode >= _FIRST_WINDOWS_CRASH:
        return f"crashed with status 0x{process.returncode:X}"
    if process.returncode >= 0:
        return f"ended with exit status {process.returncode}" if process.returncode else ""
    number = -process.returncode
    hint = ", perhaps for lack of memory" if number == signal.SIGKILL else ""
    return f"was ended by signal {number} ({signal.strsignal(number)}){hint}"


def _kill_tree(process: "subprocess.Popen[bytes]") -> None:
    """Kill the program, if it is still running, and all its descendants, even those that left the process group."""
    if process.poll() is None:
        with suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                with suppress(psutil.Error):
                    child.kill()
        process.kill()
        process.wait()
