"""The first start after an install, when the kernels are not compiled yet.

The user is told about the wait, and spare cores compile the kernels that the run will need later. Numba compiles on one
thread, so that is done in helper processes. They begin with the kernel that the run needs last, and work backwards.
"""

import atexit
import gc
import importlib
import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import psutil

from metasearch.compiling.usual_kernels import read_lists
from metasearch.notices import log
from metasearch.progress import progress_line

_MOST_HELPERS = 5
_KERNELS_PER_HELPER = 4
_BYTES_PER_HELPER = 1_000_000_000
_SILENCE_SECONDS = 8.0
_MOST_PASSED_OVER = 1
_SHARE_THAT_TELLS = 0.2


class FirstStart:
    """Reports the progress of compiling, and starts the helper processes. `FIRST_START` is the only instance."""

    def __init__(self) -> None:
        self.cores = 1
        """The number of cores that the run may use."""
        self._missing: list[Any] = []
        self._started = self._spoke = 0.0

    def compiling(self, kernel: Any, defined: Sequence[Any], can_share: bool) -> None:
        """Report that `kernel` is about to be compiled. This is not called when a kernel is loaded from the cache.

        `defined` lists all the kernels imported so far. `can_share` says whether there is a disk cache, through which
        helpers and later runs can share compiled code. Only then does the first call start helpers.
        """
        now = time.monotonic()
        if not self._started:
            self._started = self._spoke = now
            log.info("Compiling for this machine%s.", "; later runs start without this wait" * can_share)
            packages = sorted({each.__module__.split(".")[0] for each in defined})
            usual = [each for each, _ in read_lists(packages)]
            if kernel in usual:
                self._missing = [each for each in usual if not _is_ready(each)]
                self._start_helpers(packages, (self.cores - 1) * can_share)
        elif self._missing and now - self._spoke >= _SILENCE_SECONDS:
            self._spoke, elapsed = now, now - self._started
            log.info(progress_line("Compiling", self._share_done(kernel), elapsed, elapsed))

    def _share_done(self, current: Any) -> float:
        """Return the share of the missing kernels that is compiled by now, or 0 if no useful estimate can be given.

        There is none early on, or in a command that skips kernels that a default run needs.
        """
        ready = list(map(_is_ready, self._missing))
        on_course = current in self._missing and ready[: self._missing.index(current)].count(False) <= _MOST_PASSED_OVER
        share = sum(ready) / len(ready)
        return share if on_course and share >= _SHARE_THAT_TELLS else 0.0

    def _start_helpers(self, packages: list[str], spare_cores: int) -> None:
        room = psutil.virtual_memory().available // _BYTES_PER_HELPER
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
        command = [
            sys.executable,
            "-P",
            "-c",
            f"from {__name__} import help_out; help_out()",
            str(os.getpid()),
            *packages,
        ]
        for _ in range(min(spare_cores, room, len(self._missing) // _KERNELS_PER_HELPER, _MOST_HELPERS)):
            with suppress(OSError):
                quiet = subprocess.DEVNULL
                helper = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment)
                atexit.register(_dismiss, helper)


FIRST_START = FirstStart()


def help_out() -> None:
    """Compile the kernels of a default run, last first. This is the main function of a helper process.

    Failures are ignored: the run compiles such a kernel itself when it needs it.
    """
    gc.disable()
    threading.Thread(target=_end_with, args=(psutil.Process(int(sys.argv[1])),), daemon=True).start()
    usual = read_lists([importlib.import_module(package).__name__ for package in sys.argv[2:]])
    for kernel, signatures in reversed(usual):
        if kernel.store and not kernel.store.is_busy() and not kernel.store.is_filled():
            for signature in signatures:
                with suppress(Exception):
                    kernel.compile(signature)
    os._exit(0)


def _end_with(run: psutil.Process) -> None:
    """Exit this helper once the `run` process has ended, since a run that is killed cannot stop its helpers."""
    with suppress(psutil.Error):
        while run.is_running() and run.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(0)


def _dismiss(helper: "subprocess.Popen[bytes]") -> None:
    helper.kill()
    helper.wait()


def _is_ready(kernel: Any) -> bool:
    return bool(kernel.used_signatures or (kernel.store and kernel.store.is_filled()))
