"""Time and memory beside other programs. The figures mean something only on an idle machine."""

import gzip
import shutil
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from benchmarks.cost import METASEARCH, Cost, cost_of
from benchmarks.peers import python_with
from benchmarks.real_runs import WHOLE_HUMAN, Inputs, data, real_run
from benchmarks.sage_wide import sage_wide_seconds
from benchmarks.scratch import new_folder
from benchmarks.spectrum_files import read_mgf
from benchmarks.tables import Table
from metasearch.files.engine_inputs import write_fasta, write_mgf
from metasearch.plugin import Proteins, SearchSettings, Settings, Spectra
from metasearch.preparing.database.decoys import build_database
from metasearch.preparing.fasta import read_fasta
from metasearch_plugins.engines.comet.engine import Comet
from metasearch_plugins.engines.comet.parameters import parameter_file
from metasearch_plugins.engines.comet.template import template_of

_SAMPLE_DATA = Path(__file__).parents[2] / "sample_data"
_PEERS_SEARCH = SearchSettings(precursor_tol="20ppm", fragment_tol="0.02Da")
_PIN_COPIES = 51


def speed() -> list[Table]:
    """Time whole runs of `builtin` with no settings and no cache, beside the bare searches of Comet and Sage."""
    cases = {
        "jurkat-hcd": real_run("jurkat-hcd"),
        "jurkat-hcd, whole proteome": real_run("jurkat-hcd", WHOLE_HUMAN),
        "hek293-hcd": real_run("hek293-hcd"),
    }
    rows = []
    for name, inputs in cases.items():
        spectra = read_mgf(inputs.spectra[0])
        database = build_database(read_fasta(inputs.fasta, print), Settings(search=_PEERS_SEARCH), print)
        peers = _comet_seconds(spectra, database.proteins), sage_wide_seconds(spectra, database, joblib.cpu_count())
        for label, flags in ("first search only", ["--passes=none"]), ("all passes", []):
            ours = min(cost_of(*_run_command(inputs), *flags) for _ in range(2))
            ratios = (f"{ours.seconds / seconds:.2f}" for seconds in peers)
            rows.append([f"{name}, {label}", f"{ours.seconds:.1f}", f"{ours.gigabytes:.1f}", *ratios])
    header = ["whole runs", "seconds", "peak GB", "over Comet's search", "over Sage's wide mode"]
    return [Table(header, rows), _first_start()]


def speed_pin() -> list[Table]:
    """Time `metasearch combine` beside mokapot on Percolator's example, and on a million rows made from it."""
    example = _percolator_example()
    copies = pd.concat(
        example.assign(SpecId=f"{copy}" + example["SpecId"], ScanNr=example["ScanNr"].astype(int) + copy * 10**6)
        for copy in range(_PIN_COPIES)
    )
    for column in "deltCn", "Xcorr", "Sp":
        copies[column] = (copies[column].astype(float) * np.random.default_rng(1).normal(1, 0.01, len(copies))).round(4)
    rows = []
    for label, table in ("Percolator's example, percolatorTab", example), ("a million rows", copies):
        table.to_csv(pin := new_folder() / "hits.pin", sep="\t", index=False)
        ours, theirs = cost_of(*METASEARCH, "combine", pin), cost_of(python_with("mokapot").with_name("mokapot"), pin)
        rows.append([label, _time_and_memory(ours), _time_and_memory(theirs), f"{ours.seconds / theirs.seconds:.2f}"])
    return [Table(["a pin file", "`metasearch combine`", "mokapot", "ratio of times"], rows)]


def _run_command(inputs: Inputs) -> list[object]:
    return [*METASEARCH, "run", *inputs.arguments(), "--engines=builtin", "--no-cache"]


def _time_and_memory(cost: Cost) -> str:
    return f"{cost.seconds:.1f} s, {cost.gigabytes:.2f} GB"


def _comet_seconds(spectra: Spectra, proteins: Proteins) -> float:
    """Time Comet's own program on all cores, with the files and parameters that metasearch would give it."""
    folder, program = new_folder(), next(filter(None, map(shutil.which, Comet.programs)), Comet.programs[0])
    rows, charges = spectra.charge_states(_PEERS_SEARCH.assumed_charges)
    write_mgf(folder / "spectra.mgf", spectra.take(rows), charges)
    write_fasta(folder / "proteins.fasta", proteins)
    (folder / "comet.params").write_text(parameter_file(template_of(program), _PEERS_SEARCH, joblib.cpu_count(), {}))
    return cost_of(program, "-Pcomet.params", "-Dproteins.fasta", "spectra.mgf", folder=folder).seconds


def _first_start() -> Table:
    """Run the sample data twice with an empty folder for compiled code, and give what the first run takes more."""
    inputs = Inputs((_SAMPLE_DATA / "spectra.mgf.gz",), (_SAMPLE_DATA / "proteins.fasta",))
    command = "env", f"NUMBA_CACHE_DIR={new_folder()}", *_run_command(inputs)
    first, second = (cost_of(*command).seconds for _ in range(2))
    return Table(["the first start", "seconds"], [["added by compiling", first - second]])


def _percolator_example() -> pd.DataFrame:
    header, *lines = gzip.decompress(data("formats/pin/percolatorTab.pin.gz").read_bytes()).decode().splitlines()
    columns = header.split("\t")
    rows = [line.split("\t")[: len(columns)] for line in lines if not line.startswith("Default")]
    return pd.DataFrame(rows, columns=columns)
