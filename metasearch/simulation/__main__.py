"""Remake the sample data: `python -m metasearch.simulation FOLDER`."""

import argparse
from pathlib import Path

from metasearch.simulation.run import Recipe, simulate

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    simulate(Recipe()).write(parser.parse_args().folder)
