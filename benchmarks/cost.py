"""Measuring the time, memory and disk that a command takes."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

METASEARCH = (sys.executable, "-m", "metasearch")
_SECONDS_BETWEEN_LOOKS, _LOOKS_BETWEEN_DISK_SURVEYS = 0.03, 100
_LOOKS_BETWEEN_CHILD_SURVEYS = 10
"""Finding a process's children reads every process on the machine, which would itself take a tenth of a core."""


class Cost(NamedTuple):
    """What one run of a command took."""

    seconds: float
    gigabytes: float
    """The peak of the process and its children together."""
    cpu_seconds: float
    disk_gigabytes: float
    """The most that its folder held."""

    def __str__(self) -> str:
        cores = self.cpu_seconds / self.seconds
        return f"{self.seconds:.2f} s ({self.cpu_seconds:.1f} of CPU, {cores:.2f} cores), {self.gigabytes:.2f} GB"


def cost_of(*command: object, folder: Path | None = None, meanwhile: Callable[[str], None] | None = None) -> Cost:
    """Run a command in `folder`, or in an empty one. Now and then, `meanwhile` is shown what it has printed."""
    with tempfile.TemporaryDirectory() as empty, tempfile.NamedTemporaryFile("w") as log:
        started, folder = time.perf_counter(), folder or Path(empty)
        process = psutil.Popen(list(map(str, command)), cwd=folder, stdout=log, stderr=log)
        peak = cpu = disk = looks = 0
        children: list[psutil.Process] = []
        while process.poll() is None:
            with suppress(psutil.Error):  # a child has just ended
                cpu = sum(process.cpu_times()[:4])
                if not looks % _LOOKS_BETWEEN_CHILD_SURVEYS:
                    children = process.children(recursive=True)
                peak = max(peak, sum(each.memory_info().rss for each in [process, *children] if each.is_running()))
            if not (looks := looks + 1) % _LOOKS_BETWEEN_DISK_SURVEYS:
                disk = max(disk, bytes_in(folder))
                if meanwhile:
                    meanwhile(Path(log.name).read_text())
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        if process.returncode:
            raise subprocess.SubprocessError(Path(log.name).read_text()[-2000:])
        return Cost(time.perf_counter() - started, peak / 1e9, cpu, max(disk, bytes_in(folder)) / 1e9)


def bytes_in(folder: Path) -> int:
    """Return the size of all the files in a folder. A file with several links counts once."""
    sizes = {}
    with suppress(OSError):
        for path in folder.rglob("*"):
            with suppress(OSError):
                sizes[path.stat().st_ino] = path.stat().st_size
    return sum(sizes.values())
