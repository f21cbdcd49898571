"""Remake the sample data: `python -m metasearch.simulation FOLDER`."""

import argparse
from pathlib import Path

import numpy as np

from metasearch.simulation.fingerprints import simulate_fingerprint
from metasearch.simulation.run import Recipe, simulate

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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    write_sample_data(parser.parse_args().folder)
