"""Saving and loading results. What they lack, being from an early version or edited by a script, is worked out."""

from functools import partial
from pathlib import Path

from metasearch.concluding.sites.placing import with_sites
from metasearch.model.resources import Resources
from metasearch.model.results import Deferred, Results, amended
from metasearch.quantifying.stage import with_quantities
from metasearch.workflows.context import RunContext
from metasearch.writing.folder import read_folder, write_folder
from metasearch.writing.migration import with_current_columns

_STAGES = {"sites": with_sites, "quantities": with_quantities}


def save_results(results: Results, folder: Path, context: RunContext, overwrite: bool) -> None:
    results = with_current_columns(results)
    with context.scheduler() as scheduler:
        for name, stage in _STAGES.items():
            if getattr(results, name) is None:
                results = stage(results, scheduler)
        write_folder(results, folder, scheduler, overwrite)


def load_results(folder: Path) -> Results:
    """Sites and amounts that the folder lacks are worked out when they are first asked for."""
    results = with_current_columns(read_folder(folder))
    lacking = (name for name in _STAGES if getattr(results, name) is None)
    return amended(results, **{name: Deferred(partial(_worked_out, name, results)) for name in lacking})


def _worked_out(name: str, results: Results) -> object:
    with RunContext.start(resources=Resources(cache=False)).scheduler() as scheduler:
        return getattr(_STAGES[name](results, scheduler), name)
