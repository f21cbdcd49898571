"""The retention model beside DeepLC, and whether it favours natural sequences over their decoys.

python -m benchmarks.retention [accuracy] [bias]
"""

import gzip
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.parts import run_parts
from benchmarks.peers import worker
from benchmarks.real_runs import data_folder
from metasearch.arrays import ragged_ranges
from metasearch.model.database import TARGET
from metasearch.model.settings import Settings
from metasearch.plugin import Peptides, digest
from metasearch.plugin.writing import ModificationNames
from metasearch.preparing.database.decoys import build_database
from metasearch.preparing.fasta import read_fasta
from metasearch_plugins.features.retention_model import RunModel
from training.retention_tables import read_tables

_KNOWN, _PREDICTED = 400, 600
_WRONG_MATCHES = 400_000


def long_gradient() -> pd.DataFrame:
    """peptidoform and time in seconds, by the identifications that come with the file."""
    with gzip.open(next((data_folder() / "extra/long-gradient").glob("*.mgf.gz")), "rt") as stream:
        text = stream.read().replace("[UNIMOD:4]", "[+57.0215]").replace("[UNIMOD:35]", "[+15.9949]")
    rows = pd.DataFrame({"peptidoform": re.findall(r"SEQ=_\.(.*)\._", text)})
    rows["time"] = np.array(re.findall(r"RTINSECONDS=(.*)", text), float)
    return rows.groupby("peptidoform", as_index=False)["time"].median()


def _case(name: str, rows: pd.DataFrame, known: int) -> pd.DataFrame:
    """The model learns the run from the known rows, and no sequence is on both sides."""
    rows = rows.sample(frac=1, random_state=0)
    rows = rows[~rows["peptidoform"].str.replace("[^A-Z]", "", regex=True).duplicated()].head(known + _PREDICTED)
    return rows[["peptidoform", "time"]].assign(case=name, known=np.arange(len(rows)) < min(known, len(rows) // 2))


def accuracy() -> None:
    tables = read_tables()
    cases = [_case(name, rows, _KNOWN) for name, rows in tables[tables["part"] == "held out"].groupby("table")]
    cases += [_case(f"long-gradient, {known} known", long_gradient(), known) for known in (30, _KNOWN)]
    table = pd.concat(cases, ignore_index=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cases.csv"
        table.assign(named=table["peptidoform"].map(ModificationNames([]).spelled)).to_csv(path, index=False)
        subprocess.run([*worker("deeplc", "deeplc_worker.py"), path], check=True)
        table = pd.read_csv(path)
    print("| data | known | predicted | our median error | DeepLC's | ratio |\n|---|---|---|---|---|---|")
    for name, case in table.groupby("case", sort=False):
        known, wanted = case[case["known"]], case[~case["known"]]
        model = RunModel.fit(Peptides.parse(known["peptidoform"]), known["time"].to_numpy())
        ours = np.median(np.abs(model.deviations(Peptides.parse(wanted["peptidoform"]), wanted["time"].to_numpy())[0]))
        theirs = (wanted["predicted"] - wanted["time"]).abs().median()
        print(f"| {name} | {len(known)} | {len(wanted)} | {ours:.3g} | {theirs:.3g} | {ours / theirs:.2f} |")


def _peptides_and_decoys(proteome: str) -> list[Peptides]:
    settings = Settings()
    proteins = read_fasta([data_folder() / f"proteomes/{proteome}.fasta.gz"], print)
    database = build_database(proteins, settings, print)
    both = []
    for is_target in (True, False):
        own = database.proteins.take(np.flatnonzero((database.kind == TARGET) == is_target))
        starts, lengths = digest(own, settings.search)
        flat, offsets = ragged_ranges(starts, lengths.astype(np.int64))
        deltas = np.where(own.residues[flat] == ord("C"), 57.0215, 0).astype(np.float32)
        both.append(Peptides(own.residues[flat], offsets, deltas, *np.zeros((2, len(starts)), np.float32)))
    return both


def bias() -> None:
    """Each spectrum of a real run gets wrong matches of its own mass, from a proteome and from its decoys."""
    run, rng = long_gradient(), np.random.default_rng(0)
    right, times = Peptides.parse(run["peptidoform"]), run["time"].to_numpy()
    model = RunModel.fit(right, times)
    spectrum, jitter = rng.integers(len(run), size=_WRONG_MATCHES), rng.normal(1, 0.02, _WRONG_MATCHES)
    print("| proteome | column | within | natural | decoy | ratio |\n|---|---|---|---|---|---|")
    for proteome in ("pyrococcus", "human"):
        deviations = []
        for peptides in _peptides_and_decoys(proteome):
            by_mass = np.argsort(peptides.masses(), kind="stable")
            nearest = np.searchsorted(peptides.masses()[by_mass], right.masses()[spectrum] * jitter)
            wrong = peptides.take(by_mass[nearest.clip(max=len(by_mass) - 1)])
            deviations.append(np.abs(model.deviations(wrong, times[spectrum])[1:]))
        for column, name in enumerate(("time", "index")):
            for limit in (1, 3):
                natural, decoy = (int((each[column] < limit).sum()) for each in deviations)
                print(f"| {proteome} | {name} | {limit} s.d. | {natural:,} | {decoy:,} | {natural / decoy:.3f} |")


if __name__ == "__main__":
    run_parts(__doc__, accuracy, bias)
