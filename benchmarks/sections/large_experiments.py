"""The cost of large experiments, with all passes and an empty cache. The figures need an idle machine."""

import hashlib
import json
import shutil
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from typing import Any

from benchmarks.cost import METASEARCH, Cost, bytes_in, cost_of
from benchmarks.local_cluster import LocalCluster
from benchmarks.real_runs import WHOLE_HUMAN, WORK, data, real_run
from benchmarks.scratch import new_folder
from benchmarks.tables import Table
from metasearch.preparing.fasta import read_fasta
from metasearch.simulation.run import Recipe, simulate

_SPECTRA_PER_RUN = 50_000
_COMPARED_TABLES = ("psms.tsv", "coisolated.tsv", "peptides.tsv", "proteins.tsv", "sites.tsv")
_COLUMNS = ("spectra", "seconds", "cores busy", "peak GB", "disk GB", "of it, results")


@dataclass(frozen=True)
class _MeasuredRun:
    cost: Cost
    summary: dict[str, Any]
    result_gigabytes: float
    table_digests: list[bytes]

    def cells(self) -> list[str | float]:
        """Return the values of `_COLUMNS`."""
        cost = self.cost
        sizes = f"{cost.gigabytes:.2f}", f"{cost.disk_gigabytes:.1f}", f"{self.result_gigabytes:.2f}"
        return [self.summary["spectra"], cost.seconds, f"{cost.cpu_seconds / cost.seconds:.2f}", *sizes]


def large_experiments() -> list[Table]:
    """Measure experiments of about 100,000 spectra: one under a tight limit on memory, and one with four engines."""
    jurkat, folder = real_run("jurkat-hcd"), new_folder()
    copies = [shutil.copy(jurkat.spectra[0], folder / f"{number}.mgf.gz") for number in range(10)]
    tight = [*copies, "--fasta", *jurkat.fasta, "--memory=1.5GB", "--engines=builtin"]
    runs = {
        "ten copies of jurkat-hcd, `--memory 1.5GB`": _measure(tight),
        "two simulated runs": _two_runs(),
        "the same with four engines installed, and none named": _measure(_simulated(2)),
    }
    rows = [[label, *run.cells(), len(run.summary["engines"])] for label, run in runs.items()]
    return [Table(["", *_COLUMNS, "engines kept"], rows)]


def million_spectra() -> list[Table]:
    """Measure twenty simulated runs beside two."""
    runs = {"two simulated runs": _two_runs(), "twenty": _measure([*_simulated(20), "--engines=builtin"])}
    rows = [[label, *run.cells(), run.summary["timings"]["quantify"]] for label, run in runs.items()]
    return [Table(["", *_COLUMNS, "seconds for amounts"], rows)]


def cluster() -> list[Table]:
    """Measure two simulated runs on a Dask cluster, one of whose workers is killed during the last pass."""
    local_run = _two_runs()
    with closing(LocalCluster(new_folder())) as dask:

        def kill_in_last_pass(printed: str) -> None:
            if "pass coisolated" in printed and not dask.workers_killed:
                dask.replace_a_worker()

        run = _measure([*_simulated(2), "--engines=builtin", f"--scheduler={dask.start()}"], kill_in_last_pass)
        scheduler_seconds, worker_seconds = dask.processor_seconds()
    rows = [
        ["processor seconds of the command", run.cost.cpu_seconds],
        ["of the workers", worker_seconds],
        ["of Dask's scheduler", scheduler_seconds],
        ["workers killed and replaced", dask.workers_killed],
        [
            "the tables are those of a local run, byte for byte",
            "yes" if run.table_digests == local_run.table_digests else "NO",
        ],
    ]
    return [Table(["", *_COLUMNS], [["the command itself", *run.cells()]]), Table(["the cluster", ""], rows)]


@cache
def _two_runs() -> _MeasuredRun:
    return _measure([*_simulated(2), "--engines=builtin"])


def _simulated(runs: int) -> list[object]:
    """Return the arguments for so many runs of one sample. They are slow to simulate, so they are kept in `WORK`."""
    fasta, folder = data(WHOLE_HUMAN), (WORK / f"runs-of-{_SPECTRA_PER_RUN}").absolute()
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"run{number:02}.mzML" for number in range(1, runs + 1)]
    for number, path in enumerate(paths, 1):
        if not path.exists():
            recipe = Recipe(
                spectra=_SPECTRA_PER_RUN, present_proteins=6000, replicate=number, coisolated_share=0.3, signal=0.3
            )
            simulate(recipe, read_fasta([fasta], print)).write_mzml(folder / "unfinished").rename(path)
    return [*paths, "--fasta", fasta, "--memory=4GB"]


def _measure(arguments: list[object], meanwhile: Callable[[str], None] | None = None) -> _MeasuredRun:
    folder = new_folder()
    results = folder / "results"
    command = *METASEARCH, "run", *arguments, "--cache-dir", folder / "cache", "-o", results
    measured = _MeasuredRun(
        cost_of(*command, folder=folder, meanwhile=meanwhile),
        json.loads((results / "summary.json").read_text()),
        bytes_in(results) / 1e9,
        [hashlib.sha256((results / name).read_bytes()).digest() for name in _COMPARED_TABLES],
    )
    shutil.rmtree(folder)
    return measured
