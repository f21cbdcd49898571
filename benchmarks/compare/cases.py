"""The searches that are compared. Inputs that have to be made are made once, and then serve every version."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.mixed_runs import Source, write_mixed
from benchmarks.real_runs import WORK, data_folder
from metasearch.chemistry.enzyme import Enzyme
from metasearch.files.engine_inputs import write_fasta
from metasearch.preparing.database.entrapment import with_entrapment
from metasearch.preparing.fasta import read_fasta

FOLDER = WORK.absolute() / "compare"
HUMAN = "proteomes/human.fasta.gz"
MIXED_LOG2_RATIOS = {"constant": 0.0, "changed": 2.0}
"""The true ratio of the samples B to the samples A, by the first word of a spectrum's id."""
_ECOLI, _THREE_RUNS_PEPTIDES = "proteomes/ecoli.fasta.gz", "quant/three-runs/peptides.fasta"


@dataclass(frozen=True)
class Case:
    name: str
    inputs: Callable[[int], list[str | Path]]
    """Gives the files and flags for a seed."""
    seeds: int
    kind: str
    """`entrapment`, `small` or `amounts`. It decides which figures are shown besides the counts and the cost."""
    by_default: bool = True


def data(pattern: str) -> list[Path]:
    return sorted(data_folder().absolute().glob(pattern))


def _plain(spectra: str, fasta: Sequence[str], seed: int) -> list[str | Path]:
    return [*data(spectra), *(word for name in fasta for word in ("--fasta", *data(name)))]


def _with_entrapment(spectra: str, seed: int) -> list[str | Path]:
    """Each human protein is followed by a shuffled copy of its peptides, none of which can be in the sample."""
    fasta = FOLDER / "inputs" / f"entrapment-{seed}.fasta"
    if not fasta.exists():
        fasta.parent.mkdir(parents=True, exist_ok=True)
        proteins = with_entrapment(read_fasta(data(HUMAN), lambda notice: None), Enzyme.parse("trypsin"), seed)
        write_fasta(fasta.with_suffix(".partial"), proteins).rename(fasta)
    return [*data(spectra), "--fasta", fasta]


def _mixed(seed: int) -> list[str | Path]:
    """Six runs mixed from real scans. One part is the same in all, and the other is four times as strong in B."""
    folder, slices = FOLDER / "inputs" / f"mixed-{seed}", data("runs/hek293-hcd/mzml/*.gz")
    if not folder.exists():
        (unfinished := folder.with_suffix(".partial")).mkdir(parents=True, exist_ok=True)
        constant = Source.of("constant", [slices[seed % len(slices)]])
        changed = Source.of("changed", [*data("quant/three-runs/run1*"), data("extra/low-input/Mbr*.gz")[seed % 2]])
        rng = np.random.default_rng(seed)
        for name in "A1", "A2", "A3", "B1", "B2", "B3":
            weight = 2 ** -MIXED_LOG2_RATIOS["changed"] if name.startswith("A") else 1.0
            write_mixed(unfinished / f"{name}.mzML", [(constant, 1.0), (changed, weight)], rng)
        unfinished.rename(folder)
    return [folder, "--fasta", *data(HUMAN), "--fasta", *data(_THREE_RUNS_PEPTIDES)]


def _small(name: str, spectra: str, *fasta: str, by_default: bool = False) -> Case:
    return Case(name, partial(_plain, spectra, fasta), 3, "small", by_default)


# The longest come first, so that no core waits for them at the end.
CASES = (
    Case("timstof-hela", partial(_with_entrapment, "extra/timstof-hela.d"), 2, "entrapment"),
    Case("jurkat-hcd", partial(_with_entrapment, "extra/jurkat-hcd/spectra.mgf.gz"), 2, "entrapment"),
    Case("mixed", _mixed, 2, "amounts"),
    _small("hek293-hcd", "runs/hek293-hcd/mzml", HUMAN),
    _small("ups2-qtof", "runs/ups2-qtof/spectra.mgf.gz", HUMAN, by_default=True),
    _small("human-tmt6", "runs/human-tmt6/spectra.mgf.gz", HUMAN),
    _small("low-input", "extra/low-input", HUMAN),
    _small("yeast-iontrap", "runs/yeast-iontrap/spectra.mgf.gz", "proteomes/yeast.fasta.gz"),
    _small("three-runs", "quant/three-runs/run*.gz", _THREE_RUNS_PEPTIDES, _ECOLI, by_default=True),
    _small("ecoli-iontrap", "runs/ecoli-iontrap/spectra.mgf.gz", _ECOLI, by_default=True),
)
