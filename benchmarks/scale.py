"""Large experiments, with `builtin` and the default passes. Run it on an idle machine.

python -m benchmarks.scale [copies] [million] [engines] [cluster] [audit]
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pandas as pd
import psutil

from benchmarks.cost import METASEARCH, Cost, bytes_in, cost_of
from benchmarks.parts import run_parts
from benchmarks.real_runs import WORK, data_folder
from metasearch.files.text import text_lines
from metasearch.preparing.fasta import read_fasta
from metasearch.simulation.run import Recipe, simulate

_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
_TABLES = ("psms.tsv", "coisolated.tsv", "peptides.tsv", "proteins.tsv", "sites.tsv")
_SPECTRA = 50_000


def data(name: str) -> Path:
    return (data_folder() / name).absolute()


def simulated(runs: int) -> list[object]:
    """The arguments for so many runs of one simulated sample of 6,000 human proteins, as mzML with MS1."""
    fasta, folder = data("extra/human-whole.fasta.gz"), (WORK / "million").absolute()
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"run{number:02}.mzML" for number in range(1, runs + 1)]
    for number, path in enumerate(paths, 1):
        if not path.exists():
            recipe = Recipe(spectra=_SPECTRA, present_proteins=6000, replicate=number, coisolated_share=0.3, signal=0.3)
            simulate(recipe, read_fasta([fasta], print)).write_mzml(folder / "unfinished").rename(path)
    return [*paths, "--fasta", fasta, "--memory", "4GB"]


def run(arguments: list[object], folder: Path, only_builtin: bool = True, **watching: object) -> Cost:
    """With an empty cache."""
    named = ["--engines", "builtin"] * only_builtin
    command = *METASEARCH, "run", *arguments, *named, "--cache-dir", "cache", "-o", "results"
    cost = cost_of(*command, folder=folder, **watching)
    summary = json.loads((folder / "results/summary.json").read_text())
    results, report = bytes_in(folder / "results") / 1e9, (folder / "results/report.html").stat().st_size / 1e6
    print(
        f"{summary['spectra']:,} spectra: {cost}; report {report:.1f} MB",
        f"disk {cost.disk_gigabytes:.1f} GB at most, of which the results are {results:.2f}",
        summary["counts"],
        summary["timings"],
        sep="\n  ",
        flush=True,
    )
    return cost


@contextmanager
def scratch() -> Iterator[Path]:
    WORK.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=WORK) as folder:
        yield Path(folder).absolute()


def copies() -> None:
    with scratch() as inputs, scratch() as folder:
        paths = [shutil.copy(data("extra/jurkat-hcd/spectra.mgf.gz"), inputs / f"{at}.mgf.gz") for at in range(10)]
        run([*paths, "--fasta", data("proteomes/human.fasta.gz"), "--memory", "1.5GB"], folder)


@cache
def two_runs() -> tuple[Cost, list[bytes]]:
    """What the others are set against: the cost, and the tables."""
    with scratch() as folder:
        return run(simulated(2), folder), tables_in(folder)


def tables_in(folder: Path) -> list[bytes]:
    return [(folder / "results" / name).read_bytes() for name in _TABLES]


def million() -> None:
    small = two_runs()[0]
    with scratch() as folder:
        large = run(simulated(20), folder)
    print(f"{large.seconds / small.seconds:.1f} times the time, {large.cpu_seconds / small.cpu_seconds:.1f} the CPU")


def engines() -> None:
    """With no engines named, beside `builtin` alone."""
    alone = two_runs()[0]
    with scratch() as folder:
        cost = run(simulated(2), folder, only_builtin=False)
        print(*json.loads((folder / "results/summary.json").read_text())["notices"], sep="\n")
    print(f"{cost.seconds / alone.seconds:.2f} times the time")


def cluster() -> None:
    """Two workers of one thread. In the last pass one is killed, and another takes its place."""
    local = two_runs()[1]
    with scratch() as there:
        processes: list[psutil.Popen] = []
        killed: list[float] = []

        def start(*arguments: str) -> None:
            command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
            processes.append(psutil.Popen(command, cwd=there, stderr=subprocess.DEVNULL))

        def start_worker() -> None:
            start(
                "worker", "--scheduler-file", "scheduler.json", "--nthreads", "1", "--no-nanny", "--memory-limit", "4GB"
            )

        def kill_one(printed: str) -> None:
            if "The pass coisolated: " in printed and not killed:
                killed.append(sum(processes[-1].cpu_times()[:2]))
                processes.pop().kill()
                start_worker()

        try:
            start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
            start_worker()
            start_worker()
            time.sleep(10)
            address = json.loads((there / "scheduler.json").read_text())["address"]
            own = run([*simulated(2), "--scheduler", address], there, meanwhile=kill_one).cpu_seconds
            scheduler, *workers = (sum(each.cpu_times()[:2]) for each in processes)
        finally:
            for process in processes:
                process.kill()
        same = tables_in(there) == local
    total = own + sum(workers) + sum(killed)
    print(f"The command did {own:.0f} of {total:.0f} processor seconds ({own / total:.1%}).")
    print(f"Dask's scheduler took {scheduler:.0f} more.")
    print(f"Workers killed: {len(killed)}. The tables are {'the same as' if same else 'NOT those of'} the local run.")


def audit() -> None:
    """jurkat-hcd dealt into three runs whose precursors are off by 0, 8 and 16 ppm, so that each is a block, beside
    the runs of hek293-mzml and of low-input."""
    lines = [line for _, line in text_lines(data("extra/jurkat-hcd/spectra.mgf.gz"))]
    with scratch() as folder:
        texts: list[list[str]] = [[], [], []]
        turn = 0
        for line in lines[lines.index("BEGIN IONS") :]:
            if line.startswith("PEPMASS="):
                line = f"PEPMASS={float(line.removeprefix('PEPMASS=').split()[0]) * (1 + 8e-6 * turn):.6f}"
            texts[turn].append(line)
            turn = (turn + (line == "END IONS")) % len(texts)
        for number, text in enumerate(texts):
            (folder / f"jurkat-{number}.mgf").write_text("\n".join(text) + "\n")
        runs = *sorted(folder.glob("*.mgf")), data("runs/hek293-hcd/mzml"), data("extra/low-input")
        flags = "--engines", "builtin", "--seed", 11, "--repeats", 4, "--no-cache", "-o", "audit"
        print(cost_of(*METASEARCH, "audit", *runs, "--fasta", data("proteomes/human.fasta.gz"), *flags, folder=folder))
        for path in sorted(folder.glob("audit/audit*.tsv")):
            print(path.name, pd.read_csv(path, sep="\t").to_string(index=False), sep="\n")


if __name__ == "__main__":
    run_parts(__doc__, copies, million, engines, cluster, audit)
