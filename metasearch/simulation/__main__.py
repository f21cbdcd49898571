"""Remake the sample data, or with --experiment the runs of the demo: `python -m metasearch.simulation FOLDER`."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.simulation.fingerprints import simulate_fingerprint
from metasearch.simulation.run import Recipe, simulate
from metasearch.simulation.samples import simulate_samples

_PLATE = {"single": [9], "mixture": [19, 29], "noise": []}


def write_sample_data(folder: Path) -> None:
    run = simulate(Recipe())
    run.write(folder)
    (folder / "fingerprints").mkdir(exist_ok=True)
    rng = np.random.default_rng(1)
    for name, present in _PLATE.items():
        truth = " ".join(run.proteins.accessions[present]) or "no protein"
        peaks = simulate_fingerprint(run.proteins, present, 14, 35, rng)
        np.savetxt(folder / "fingerprints" / f"{name}.txt", peaks, "%.4f", header=f"Simulated: {truth}")


def write_experiment(folder: Path) -> None:
    """Write three controls and three treated samples, in which every tenth protein is four times as abundant."""
    run = simulate(Recipe(spectra=700, proteins=400, present_proteins=150))
    names = {f"{condition}_{number}": condition for condition in ("control", "treated") for number in (1, 2, 3)}
    changed = run.truth["protein"].drop_duplicates().sort_values()[::10]
    amounts = pd.DataFrame({name: 4.0 if kind == "treated" else 1.0 for name, kind in names.items()}, changed)
    folder.mkdir(parents=True, exist_ok=True)
    for name, own in simulate_samples(run, amounts):
        own.write_mzml(folder / f"{name}.mzML")
    run.write_fasta(folder / "proteins.fasta")
    design = {"file": [f"{name}.mzML" for name in names], "sample": list(names), "condition": list(names.values())}
    pd.DataFrame(design).to_csv(folder / "design.csv", index=False)
    changed.to_csv(folder / "changed_proteins.txt", index=False, header=False)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--experiment", action="store_true", help="six mzML files with MS1 scans, and their design")
    arguments = parser.parse_args()
    (write_experiment if arguments.experiment else write_sample_data)(arguments.folder)
