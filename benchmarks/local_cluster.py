"""A real Dask cluster on this computer, one of whose workers can be killed."""

import json
import subprocess
import sys
import time
from pathlib import Path

import psutil

_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
_SECONDS_TO_START = 10


class LocalCluster:
    """A scheduler and two workers of one thread, which run from `start` until `close`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._processes: list[psutil.Popen] = []
        self._seconds_of_killed: list[float] = []

    def start(self) -> str:
        """Start the processes, and return the scheduler's address."""
        self._launch("scheduler", "--port", "0")
        self._launch_worker()
        self._launch_worker()
        while not (self._folder / "scheduler.json").exists() and self._processes[0].poll() is None:
            time.sleep(1)
        time.sleep(_SECONDS_TO_START)
        return json.loads((self._folder / "scheduler.json").read_text())["address"]

    def replace_a_worker(self) -> None:
        """Kill a worker, and start another in its place."""
        self._seconds_of_killed.append(sum(self._processes[-1].cpu_times()[:2]))
        _kill(self._processes.pop())
        self._launch_worker()

    @property
    def workers_killed(self) -> int:
        """The number of workers that have been replaced."""
        return len(self._seconds_of_killed)

    def processor_seconds(self) -> tuple[float, float]:
        """Return the processor time of the scheduler, and that of all the workers together."""
        scheduler, *workers = (sum(process.cpu_times()[:2]) for process in self._processes)
        return scheduler, sum(workers) + sum(self._seconds_of_killed)

    def close(self) -> None:
        """Kill the scheduler and the workers."""
        for process in self._processes:
            _kill(process)

    def _launch_worker(self) -> None:
        self._launch("worker", "--nthreads", "1", "--no-nanny", "--memory-limit", "4GB")

    def _launch(self, *arguments: str) -> None:
        command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", "scheduler.json", *_LOOPBACK]
        self._processes.append(psutil.Popen(command, cwd=self._folder, stderr=subprocess.DEVNULL))


def _kill(process: psutil.Popen) -> None:
    if process.poll() is None:
        process.kill()
        process.wait()
