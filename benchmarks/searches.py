"""Running metasearch as its users do: on files, through the Python API or the command line."""

import subprocess
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import pandas as pd

import metasearch
from benchmarks.cost import METASEARCH
from benchmarks.real_runs import Inputs
from benchmarks.scratch import cache_folder, new_folder

RATES = (0.01, 0.05)
FOUR_ENGINES = ("builtin", "comet", "sage", "tandem")
FIRST_SEED = 11
"""The methods were tuned on seeds up to 10."""


def seeds(count: int) -> range:
    """Return so many seeds that no method was tuned on."""
    return range(FIRST_SEED, FIRST_SEED + count)


def search(inputs: Inputs, seed: int = FIRST_SEED, **settings: object) -> metasearch.Results:
    """Return the results of a search, by `builtin` alone unless the settings name other engines."""
    given = {"engines": ["builtin"], "seed": seed} | inputs.settings() | settings
    resources = metasearch.Resources(cache_dir=cache_folder())
    return metasearch.search(inputs.spectra, inputs.fasta, settings=given, resources=resources)


shared_search = cache(search)
"""The same as `search`, for results that several sections use. They must give the same arguments in the same way."""


def run_command(command: str, *arguments: object) -> Path:
    """Run a command of metasearch, and return the folder that it wrote."""
    output = new_folder() / command
    finished = subprocess.run(
        [*METASEARCH, command, *map(str, arguments), "-o", output], capture_output=True, text=True
    )
    if finished.returncode:
        raise subprocess.SubprocessError(finished.stderr[-2000:])
    return output


def audit(inputs: Inputs, repeats: int, *flags: str, seed: int = FIRST_SEED, engines: str = "builtin") -> Path:
    """Run `metasearch audit` with so many seeds, and return the folder that it wrote."""
    usual = f"--engines={engines}", f"--seed={seed}", f"--repeats={repeats}", f"--cache-dir={cache_folder()}"
    return run_command("audit", *inputs.arguments(), *usual, *flags)


def two_at_a_time(commands: Sequence[Callable[[], Path]]) -> list[Path]:
    """Run small commands side by side, since each keeps only one core busy, and return their folders in order."""
    cache_folder()  # This makes the scratch folder, which two threads must not both do.
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda command: command(), commands))


def read_tsv(path: Path) -> pd.DataFrame:
    """Read one of the tables that a command wrote."""
    return pd.read_csv(path, sep="\t")


def accepted(table: pd.DataFrame, rate: float) -> pd.DataFrame:
    """Return the targets of a table of PSMs, peptides or proteins that pass at this false discovery rate."""
    return table[(table["q_value"] <= rate) & ~table["is_decoy"]]


def accepted_counts(*tables: pd.DataFrame) -> list[float]:
    """Return the number of targets that pass at each of `RATES`, as a mean over the tables."""
    return [sum(len(accepted(table, rate)) for table in tables) / len(tables) for rate in RATES]


def as_leucine(sequences: pd.Series) -> pd.Series:
    """Return the sequences with L in place of I, since a spectrum cannot tell the two apart."""
    return sequences.str.replace("I", "L")
