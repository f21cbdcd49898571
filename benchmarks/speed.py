"""Time and memory, each beside a peer in the same run. Run it on an idle machine.

python -m benchmarks.speed [start] [whole] [engines] [pin]
"""

import gzip
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from unittest import mock

import joblib
import numpy as np
import pandas as pd

from benchmarks import sage_wide
from benchmarks.cost import METASEARCH, cost_of
from benchmarks.parts import run_parts
from benchmarks.peers import python_with
from benchmarks.real_runs import WORK, data_folder, inputs_of, quiet_context, real_runs
from metasearch.model.proteins import Proteins
from metasearch.model.spectra import Spectra
from metasearch.plugin import SearchJob, launching
from metasearch.preparing.database.decoys import build_database
from metasearch.workflows.runs import read_inputs

PEERS = ["comet", "tandem", "sage"]
TOLERANCES: dict[str, object] = {"search.precursor_tol": "20ppm", "search.fragment_tol": "0.02Da"}


def engine_seconds(
    spectra: Spectra, proteins: Proteins, settings: dict[str, object], names: list[str]
) -> dict[str, float]:
    """Ours whole, index included. The others bare: only while their own program runs, on all cores."""
    context = quiet_context(settings)
    search, database = context.settings.search, build_database(proteins, context.settings, context.notify).proteins
    rows, charges = spectra.charge_states(search.assumed_charges)
    named = replace(database, accessions=np.array([f"P{n}" for n in range(len(database))], object))
    wait, seconds = launching._wait, {}

    def timed_wait(process: "subprocess.Popen[bytes]", job: SearchJob, *progress: object) -> str:
        started = time.perf_counter()
        failure = wait(process, job, *progress)
        seconds[job.folder.name] = seconds.get(job.folder.name, 0.0) + time.perf_counter() - started
        return failure

    for name in names:
        with tempfile.TemporaryDirectory() as parent, mock.patch.object(launching, "_wait", timed_wait):
            (folder := Path(parent, name)).mkdir()
            given = {"spectra": spectra.take(rows), "charges": charges, "proteins": named, "search": search}
            started = time.perf_counter()
            context.create("engine", name).search(SearchJob(folder=folder, threads=joblib.cpu_count(), **given))
            seconds.setdefault(name, time.perf_counter() - started)
    return seconds


def start() -> None:
    python, ours = (
        min(cost_of(*each).seconds for _ in range(9)) for each in ((sys.executable, "-c", ""), (*METASEARCH, "--help"))
    )
    print(f"--help {ours:.2f} s; an empty Python {python:.2f} s")


def engines() -> None:
    table = pd.DataFrame(
        {run.name: engine_seconds(*inputs_of(run), run.settings, ["builtin", *PEERS]) for run in real_runs()}
    ).T
    table.loc["total"] = table.sum()
    print(table.join(table[PEERS].div(table["builtin"], axis=0).add_suffix(" / builtin")).round(1).to_string())


def pin() -> None:
    """The large file is the small one 50 times over, with new scans and a little noise on each feature."""
    WORK.mkdir(exist_ok=True)
    small, large = (WORK / "small.pin").absolute(), (WORK / "large.pin").absolute()
    header, *lines = (
        gzip.decompress((data_folder() / "formats/pin/percolatorTab.pin.gz").read_bytes()).decode().splitlines()
    )
    names = header.split("\t")
    table = pd.DataFrame(
        [line.split("\t")[: len(names)] for line in lines if not line.startswith("Default")], columns=names
    )
    table.to_csv(small, sep="\t", index=False)
    if not large.exists():
        many = pd.concat(
            table.assign(SpecId=f"{n}" + table["SpecId"], ScanNr=table["ScanNr"].astype(int) + n * 10**6)
            for n in range(51)
        )
        for name in "deltCn", "Xcorr", "Sp":
            many[name] = (many[name].astype(float) * np.random.default_rng(1).normal(1, 0.01, len(many))).round(4)
        many.to_csv(large, sep="\t", index=False)
    for path in small, large:
        ours = cost_of(*METASEARCH, "combine", path)
        theirs = cost_of(python_with("mokapot").with_name("mokapot"), path)
        print(f"{path.name}: ours {ours}; mokapot {theirs}; ratio {ours.seconds / theirs.seconds:.2f}", flush=True)


def whole() -> None:
    """Whole runs of `builtin` with no settings, report included, beside the bare searches of Comet and of Sage."""
    data = data_folder()
    jurkat, hek293 = data / "extra/jurkat-hcd/spectra.mgf.gz", data / "runs/hek293-hcd/spectra.mgf.gz"
    human, whole_human = data / "proteomes/human.fasta.gz", data / "extra/human-whole.fasta.gz"
    for path, fasta in (jurkat, human), (jurkat, whole_human), (hek293, human):
        context = quiet_context(TOLERANCES)
        spectra, proteins = read_inputs([path], [fasta], context)
        comet = engine_seconds(spectra, proteins, TOLERANCES, ["comet"])["comet"]
        database = build_database(proteins, context.settings, context.notify)
        sage = sage_wide.search_wide(spectra, database, joblib.cpu_count()).seconds
        print(f"{path.parent.name}, {fasta.name}: Comet {comet:.1f} s; Sage's wide mode {sage:.1f} s")
        for label, flags in ("first pass", ["--passes", "none"]), ("all passes", []):
            command = *METASEARCH, "run", path, "--fasta", fasta, "--engines", "builtin", "--no-cache", *flags
            ours = min(cost_of(*command) for _ in range(2))
            print(
                f"  {label}: {ours}; {ours.seconds / comet:.2f} of Comet, {ours.seconds / sage:.2f} of Sage", flush=True
            )


if __name__ == "__main__":
    run_parts(__doc__, start, whole, engines, pin)
