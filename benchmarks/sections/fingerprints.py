"""Peptide mass fingerprinting on simulated peak lists."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.scratch import new_folder
from benchmarks.searches import read_tsv, run_command
from benchmarks.tables import Table
from metasearch.files.engine_inputs import write_fasta
from metasearch.plugin import Array
from metasearch.simulation.fingerprints import simulate_fingerprint
from metasearch.simulation.proteome import random_proteins

_LISTS, _PROTEINS = 500, 20_000


def fingerprints() -> list[Table]:
    """Give how often each scorer ranks the right protein first, and how often noise has a significant hit."""
    proteins, rng = random_proteins(_PROTEINS, np.random.default_rng(1)), np.random.default_rng(2)
    fasta = write_fasta(new_folder() / "proteins.fasta", proteins)
    peak_lists, truth = [], []
    for _ in range(_LISTS):
        protein, peaks = int(rng.integers(len(proteins))), int(rng.integers(15, 61))
        own_peaks = round(peaks * rng.uniform(0.1, 0.4))
        peak_lists.append(simulate_fingerprint(proteins, [protein], own_peaks, peaks - own_peaks, rng))
        truth.append(proteins.accessions[protein])
    noise = [simulate_fingerprint(proteins, [], 0, int(rng.integers(15, 150)), rng) for _ in range(_LISTS)]

    def share_right(*flags: str) -> str:
        first = _identify(peak_lists, fasta, *flags).query("rank == 1")
        return f"{(first['protein'] == np.array(truth)[first['list']]).sum() / _LISTS:.0%}"

    rows = [
        [f"`{scorer}`", *(share_right(f"--scorer={scorer}", flag) for flag in ("--no-bagging", "--bagging"))]
        for scorer in ("profound", "pbsf")
    ]
    false_hits = _identify(noise, fasta).query("p_value <= 0.05")["list"].nunique()
    return [
        Table(["the right protein is first", "without bagging", "with bagging"], rows),
        Table(["noise", "lists", "with a hit at p ≤ 0.05"], [["the defaults", _LISTS, f"{false_hits / _LISTS:.1%}"]]),
    ]


def _identify(peak_lists: list[Array], fasta: Path, *flags: str) -> pd.DataFrame:
    """Return the table of `metasearch pmf`, with each peak list's position in the column `list`."""
    plate = new_folder()
    for number, masses in enumerate(peak_lists):
        np.savetxt(plate / f"spot{number}.txt", masses, fmt="%.4f")
    hits = read_tsv(run_command("pmf", plate, "--fasta", fasta, *flags) / "pmf.tsv")
    return hits.assign(list=hits["spectrum"].str.extract(r"spot(\d+)")[0].astype(int))
