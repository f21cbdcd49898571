"""Saving results as a folder, and loading them again."""

import json
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from metasearch.errors import InputError, MetasearchError, NotApplicable, PluginError
from metasearch.files.atomic import staged_folder
from metasearch.files.rounding import rounded
from metasearch.files.tsv import write_tsv
from metasearch.host.kinds.writer import Writer
from metasearch.host.plugin_names import registered_name
from metasearch.host.profiles import settings_to_toml
from metasearch.model.resources import Resources
from metasearch.model.results import Deferred, Results, amended
from metasearch.notices import Notify
from metasearch.scheduling.budget import give_memory_back
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment.measuring import with_sites
from metasearch.workflows.quantify import with_quantities
from metasearch.workflows.rescore import brought_up_to_date
from metasearch.workflows.results.migration import with_current_columns
from metasearch.workflows.results.store import read_store, write_store

_STORE = "data"
_TABLES = ("psms", "coisolated", "peptides", "proteins")
_STAGES = {"sites": with_sites, "quantities": with_quantities}
_OURS = (*(f"{name}.tsv" for name in _TABLES), "summary.json", "settings.toml", _STORE)


def save_results(results: Results, folder: Path, context: RunContext, overwrite: bool) -> None:
    defaults = [each.name for each in context.registry.registrations("writer") if each.item.by_default]
    results = with_current_columns(results)
    for name, stage in _STAGES.items():
        if getattr(results, name) is None:
            results = stage(results, context)
    with staged_folder(folder, overwrite) as staged:
        with context.timed("write"):
            for name in _TABLES:
                table = getattr(results, name).drop(columns=["candidate", "spectrum_row"], errors="ignore")
                write_tsv(rounded(table, results.settings.fdr), staged / f"{name}.tsv")
            (staged / "settings.toml").write_text(settings_to_toml(results.settings), encoding="utf-8")
            for name, content in results.files.items():
                (staged / _plain_name(name, "a combiner or a pass")).write_bytes(content)
            write_store(results, staged / _STORE)
            if results.settings.writers:
                notify_of_unknown_files(results, context.notify)
            # The report comes last, so that it shows the other writers' notices.
            for writer in create_writers([*results.settings.writers, *defaults], context):
                if writer.name not in results.settings.writers and not writer.applies(results):
                    continue
                give_memory_back()
                try:
                    run_writer(writer, brought_up_to_date(results, context), staged / writer.filename)
                except (NotApplicable, PluginError) as reason:
                    (staged / writer.filename).unlink(missing_ok=True)
                    context.notify(f"{writer.filename} is not written: {reason}.")
        summary = json.dumps(brought_up_to_date(results, context).summary, indent=2, ensure_ascii=False)
        (staged / "summary.json").write_text(summary + "\n", encoding="utf-8")


def load_results(folder: Path) -> Results:
    if not (folder / "summary.json").is_file():
        raise InputError("this is not a result folder: it has no summary.json", folder)
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise InputError(f"the file is damaged: {error}", folder / "summary.json") from None
    results = with_current_columns(read_store(folder / _STORE, summary))
    lacking = (name for name in _STAGES if getattr(results, name) is None)
    return amended(results, **{name: Deferred(partial(_worked_out, name, results)) for name in lacking})


def create_writers(names: Iterable[str], context: RunContext) -> list[Writer]:
    spelled = dict.fromkeys(registered_name("writer", name, context.registry) for name in names)
    writers: list[Writer] = [context.create("writer", name) for name in spelled]
    for writer in writers:
        _plain_name(getattr(writer, "filename", ""), f"the writer '{writer.name}'")
    return writers


def notify_of_unknown_files(results: Results, notify: Notify) -> None:
    if unknown := [run for run in results.summary["runs"] if run not in results.spectrum_files]:
        more = f" and {len(unknown) - 1:,} more" if len(unknown) > 1 else ""
        notify(
            f"These results do not record the spectrum file of the run '{unknown[0]}'{more}. Formats that point to it "
            "give the run's name instead, which PRIDE and Skyline will not find. Search again, or combine with "
            "--spectra."
        )


def run_writer(writer: Writer, results: Results, path: Path) -> None:
    try:
        writer.write(results, path)
    except (MetasearchError, OSError, MemoryError):
        raise
    except Exception as error:
        raise PluginError(f"the writer '{writer.name}' failed with {type(error).__name__}: {error}") from error
    if not path.exists():
        raise PluginError(f"the writer '{writer.name}' wrote no file")


def _plain_name(name: str, owner: str) -> str:
    if not name or name.startswith(".") or Path(name).name != name or name in _OURS:
        raise PluginError(f"{owner} must name its file plainly, and unlike the standard ones, not '{name}'")
    return name


def _worked_out(name: str, results: Results) -> object:
    """For a folder from before results held it."""
    context = RunContext.start(resources=Resources(cache=False))
    return getattr(_STAGES[name](results, context), name)
