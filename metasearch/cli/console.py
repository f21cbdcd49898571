"""Writing messages and tables to the terminal, and turning errors into an exit status."""

import atexit
import ctypes
import gc
import io
import logging
import os
import shutil
import signal
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from types import FrameType

from metasearch.cli.memory_cap import explain_aborts, is_out_of_memory, out_of_memory
from metasearch.errors import InputError, MetasearchError
from metasearch.notices import log
from metasearch.progress import status

_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_M_ARENA_MAX = -8


class _StandardError(logging.Handler):
    """A log handler that writes to standard error, with one status line that each later message overwrites.

    The status line is erased with spaces, since old Windows consoles do not support escape sequences.
    """

    def __init__(self) -> None:
        super().__init__()
        self._shown = 0

    def emit(self, record: logging.LogRecord) -> None:
        text = ("notice: " if record.levelno >= logging.WARNING else "") + printable(record.getMessage())
        wipe = f"\r{' ' * self._shown}\r" if self._shown else ""
        if record.name == status.name:
            text = text[: shutil.get_terminal_size().columns - 1]
            self._shown = len(text)
        else:
            text, self._shown = f"{text}\n", 0
        with suppress(OSError):  # a closed pipe or a full log is no reason to lose the run
            print(wipe + text, end="", file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Return the text with its control characters escaped, so that text from users' files cannot control the
    terminal."""
    return "".join(each if each.isprintable() or each in "\n\t" else repr(each)[1:-1] for each in text)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> None:
    """Print a table to standard output. Numbers are aligned right, and no text is interpreted as Rich markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [list(row) for row in rows]
    table = Table(box=box.SIMPLE_HEAD, title=Text(title) if title else None, title_justify="left", pad_edge=False)
    for position, name in enumerate(header):
        numeric = any(isinstance(row[position], int | float) for row in cells)
        table.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*(Text(f"{cell:,}" if isinstance(cell, int) else printable(str(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt


def run_and_exit(command: Callable[[], object]) -> None:
    """Set up logging, signals and memory for the process, run the command, and report any error without a traceback.

    The exit status is 2 for bad input and 1 for any other error. `METASEARCH_DEBUG=1` shows the traceback.
    """
    for stream in sys.stdout, sys.stderr:
        # When redirected on Windows, these streams can encode only the characters of the local code page.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    handler = _StandardError()
    log.addHandler(handler)
    if sys.stderr.isatty():
        status.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    # A batch system's SIGTERM gets the same clean-up as Ctrl-C.
    for name in "SIGTERM", "SIGBREAK":
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), _interrupt)
    # Set before OpenMP and BLAS are loaded, these variables stop them from starting threads that `metasearch.cores`
    # would leave idle anyway.
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"))
    # Arrow's own allocator does not return freed memory to the system, so it would count against --memory.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # Nor do glibc's malloc arenas, of which there is one for each thread, so their number is limited.
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)
    # Importing pandas and Numba creates millions of objects that never become garbage. Scanning them costs the garbage
    # collector a second, so it runs less often, and skips them at exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    explain_aborts()
    try:
        command()
    except Exception as error:
        if os.environ.get("METASEARCH_DEBUG"):
            raise
        print(f"error: {printable(_explain(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _explain(error: Exception) -> str:
    if is_out_of_memory(error):
        return out_of_memory()
    if isinstance(error, MetasearchError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    return f"unexpected {type(error).__name__}: {error}. Run again with METASEARCH_DEBUG=1 for the traceback."
