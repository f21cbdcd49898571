"""The Python API."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from metasearch.model.resources import Resources
from metasearch.model.results import Results
from metasearch.quantifying.amounts import protein_quantities as protein_quantities
from metasearch.workflows.context import RunContext
from metasearch.workflows.folders import load_results, save_results
from metasearch.workflows.run import combine_files, search_files

File = str | PathLike[str]
Files = File | Iterable[File]
Plugins = Iterable[str | Path | object]


def search(
    spectra: Files,
    fasta: Files,
    *,
    profile: str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
    resources: Resources | None = None,
    plugins: Plugins = (),
) -> Results:
    """Search the spectra with every engine and combine the answers.

    `settings` overrides the profile, by its keys: `{"fdr": 0.05, "search.precursor_tol": "10ppm"}`.
    `plugins` are single-file plugins, or modules or objects that have hooks.
    """
    return search_files(_paths(spectra), _paths(fasta), RunContext.start(profile, settings, resources, plugins))


def combine(
    results: Files,
    *,
    decoys: Files = (),
    spectra: Files = (),
    fasta: Files = (),
    profile: str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
    resources: Resources | None = None,
    plugins: Plugins = (),
) -> Results:
    """Combine result files that you already have. `decoys` are the results of separate decoy searches."""
    context = RunContext.start(profile, settings, resources, plugins)
    return combine_files(_paths(results), _paths(decoys), _paths(spectra), _paths(fasta), context)


def save(results: Results, folder: File, *, overwrite: bool = False, plugins: Plugins = ()) -> None:
    """Write a result folder, as the command line does."""
    save_results(results, Path(folder), RunContext.start(plugins=plugins), overwrite)


def load(folder: File) -> Results:
    """Read a result folder."""
    return load_results(Path(folder))


def _paths(files: Files) -> list[Path]:
    return [Path(files)] if isinstance(files, str | PathLike) else [Path(file) for file in files]
