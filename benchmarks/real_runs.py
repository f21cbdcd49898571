"""The real runs under METASEARCH_TEST_DATA, with the settings of runs.tsv."""

import csv
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from metasearch.model.proteins import Proteins
from metasearch.model.results import Results
from metasearch.model.spectra import Spectra
from metasearch.notices import Notices
from metasearch.passes.choice import with_passes_settled
from metasearch.workflows.context import RunContext
from metasearch.workflows.gather import search_database
from metasearch.workflows.rescore import rescore
from metasearch.workflows.runs import read_inputs

WORK = Path(__file__).parent / "work"
# Seeds that no method was tuned on.
FIRST_SEED = 11


def quiet_context(settings: Mapping[str, Any], plugins: tuple[object, ...] = ()) -> RunContext:
    return replace(RunContext.start(overrides=settings, plugins=plugins), notify=Notices(quiet=True))


def identify(spectra: Spectra, proteins: Proteins, context: RunContext) -> Results:
    """Of spectra that are in memory, with settings that have been settled."""
    context = replace(context, settings=with_passes_settled(context.settings, context.searcher()))
    evidence = search_database(spectra, proteins, context)
    return rescore(evidence, context.changed(engines=tuple(evidence.hits)))


@dataclass(frozen=True)
class RealRun:
    name: str
    spectra: Path
    fasta: Path
    precursor_tol: str
    fragment_tol: str
    fixed_mods: tuple[str, ...]

    @property
    def settings(self) -> dict[str, Any]:
        return {f"search.{key}": getattr(self, key) for key in ("precursor_tol", "fragment_tol", "fixed_mods")}


@cache
def inputs_of(run: RealRun) -> tuple[Spectra, Proteins]:
    return read_inputs([run.spectra], [run.fasta], quiet_context({}))


def data_folder() -> Path:
    return Path(os.environ.get("METASEARCH_TEST_DATA") or sys.exit("Set METASEARCH_TEST_DATA to the real test data."))


def real_runs() -> list[RealRun]:
    data = data_folder()
    with (data / "runs/runs.tsv").open() as table:
        return [
            RealRun(
                row["run"],
                data / "runs" / row["run"] / "spectra.mgf.gz",
                data / "proteomes" / f"{row['fasta']}.fasta.gz",
                row["precursor_tol"],
                row["fragment_tol"],
                tuple(row["fixed_mods"].split(";")),
            )
            for row in csv.DictReader(table, delimiter="\t")
        ]


def jurkat() -> RealRun:
    """Searched as hek293-hcd is."""
    like = next(run for run in real_runs() if run.name == "hek293-hcd")
    return replace(like, name="jurkat-hcd", spectra=like.spectra.parents[2] / "extra/jurkat-hcd/spectra.mgf.gz")
