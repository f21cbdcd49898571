"""The real runs in the folder that METASEARCH_TEST_DATA names."""

import csv
import os
import sys
from dataclasses import dataclass, replace
from pathlib import Path

WORK = Path(__file__).parent / "work"
HUMAN, WHOLE_HUMAN = "proteomes/human.fasta.gz", "extra/human-whole.fasta.gz"
PYROCOCCUS = "proteomes/pyrococcus.fasta.gz"
SMALL_RUNS = ("hek293-hcd", "human-tmt6", "ups2-qtof", "ecoli-iontrap", "yeast-iontrap")
OPENMS_EXAMPLES = Path("/usr/share/doc/openms/examples")

_SPECTRA_AND_FASTA = {
    "jurkat-hcd": ("extra/jurkat-hcd/spectra.mgf.gz", HUMAN),
    "hek293-hcd": ("runs/hek293-hcd/spectra.mgf.gz", HUMAN),
    "hek293-mzml": ("runs/hek293-hcd/mzml/*", HUMAN),
    "low-input": ("extra/low-input/*", HUMAN),
    "long-gradient": ("extra/long-gradient/*", HUMAN),
    "modified": ("extra/modified/spectra.mgf.gz", "extra/human-extended.fasta.gz"),
    "human-tmt6": ("runs/human-tmt6/spectra.mgf.gz", HUMAN),
    "ups2-qtof": ("runs/ups2-qtof/spectra.mgf.gz", HUMAN),
    "ecoli-iontrap": ("runs/ecoli-iontrap/spectra.mgf.gz", "proteomes/ecoli.fasta.gz"),
    "yeast-iontrap": ("runs/yeast-iontrap/spectra.mgf.gz", "proteomes/yeast.fasta.gz"),
}


@dataclass(frozen=True)
class Inputs:
    """The files of one search, and the settings that it is given. metasearch infers those that are not."""

    spectra: tuple[Path, ...]
    fasta: tuple[Path, ...]
    precursor_tol: str | None = None
    fragment_tol: str | None = None
    fixed_mods: tuple[str, ...] = ()
    variable_mods: tuple[str, ...] = ()

    def settings(self) -> dict[str, object]:
        """Return the given settings as `metasearch.search` takes them."""
        names = "precursor_tol", "fragment_tol", "fixed_mods", "variable_mods"
        return {f"search.{name}": getattr(self, name) for name in names if getattr(self, name)}

    def arguments(self) -> list[object]:
        """Return the files and the given settings as the command line takes them."""
        flags = {
            "fasta": self.fasta,
            "precursor-tol": [self.precursor_tol],
            "fragment-tol": [self.fragment_tol],
            "fixed-mod": self.fixed_mods,
            "variable-mod": self.variable_mods,
        }
        return [*self.spectra, *(f"--{flag}={value}" for flag, values in flags.items() for value in values if value)]


def data_folder() -> Path:
    """Return the folder of real test data, or exit if none is named."""
    return Path(os.environ.get("METASEARCH_TEST_DATA") or sys.exit("Set METASEARCH_TEST_DATA to the real test data."))


def data(name: str) -> Path:
    """Return the absolute path of a file of the real test data."""
    return (data_folder() / name).absolute()


def real_run(name: str, fasta: str | None = None) -> Inputs:
    """Return a real run with no settings, and with its usual FASTA file unless another is named."""
    pattern, usual_fasta = _SPECTRA_AND_FASTA[name]
    return Inputs(tuple(sorted(data(".").glob(pattern))), (data(fasta or usual_fasta),))


def real_run_with_settings(name: str) -> Inputs:
    """Return a real run with the settings of the data's runs.tsv. jurkat-hcd is not listed, and takes hek293-hcd's."""
    with data("runs/runs.tsv").open() as table:
        rows = {row["run"]: row for row in csv.DictReader(table, delimiter="\t")}
    row = rows["hek293-hcd" if name == "jurkat-hcd" else name]
    return replace(
        real_run(name),
        precursor_tol=row["precursor_tol"],
        fragment_tol=row["fragment_tol"],
        fixed_mods=tuple(row["fixed_mods"].split(";")),
    )
