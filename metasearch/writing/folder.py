"""Saving results as a folder, and loading them again."""

import json
from collections.abc import Iterable
from pathlib import Path

from metasearch.concluding.summary import with_notices_and_timings
from metasearch.errors import InputError, MetasearchError, NotApplicable, PluginError
from metasearch.files.atomic import staged_folder
from metasearch.files.rounding import rounded
from metasearch.files.tsv import write_tsv
from metasearch.host.kinds.writer import Writer
from metasearch.host.plugin_names import registered_name
from metasearch.host.profiles import settings_to_toml
from metasearch.host.registry import Registry
from metasearch.model.results import Results
from metasearch.model.settings import Settings
from metasearch.notices import Notify
from metasearch.scheduling.budget import give_memory_back
from metasearch.scheduling.scheduler import Scheduler
from metasearch.writing.store import read_store, write_store

_STORE = "data"
_TABLES = ("psms", "coisolated", "peptides", "proteins")
_OURS = (*(f"{name}.tsv" for name in _TABLES), "summary.json", "settings.toml", _STORE)


def write_folder(results: Results, folder: Path, scheduler: Scheduler, overwrite: bool) -> None:
    """Write the main tables, the stored data and every writer's file. The folder appears whole or not at all."""
    registry, notify, settings = scheduler.registry, scheduler.notify, results.settings
    defaults = [each.name for each in registry.registrations("writer") if each.item.by_default]
    with staged_folder(folder, overwrite) as staged:
        with scheduler.timed("write"):
            for name in _TABLES:
                table = getattr(results, name).drop(columns=["candidate", "spectrum_row"], errors="ignore")
                write_tsv(rounded(table, settings.fdr), staged / f"{name}.tsv")
            (staged / "settings.toml").write_text(settings_to_toml(settings), encoding="utf-8")
            for name, content in results.files.items():
                (staged / _plain_name(name, "a combiner or a pass")).write_bytes(content)
            write_store(results, staged / _STORE)
            if settings.writers:
                notify_of_unknown_files(results, notify)
            # The report comes last, so that it shows the other writers' notices.
            for writer in create_writers([*settings.writers, *defaults], registry, settings):
                if writer.name not in settings.writers and not writer.applies(results):
                    continue
                give_memory_back()
                try:
                    run_writer(writer, with_notices_and_timings(results, scheduler), staged / writer.filename)
                except (NotApplicable, PluginError) as reason:
                    (staged / writer.filename).unlink(missing_ok=True)
                    notify(f"{writer.filename} is not written: {reason}.")
        summary = json.dumps(with_notices_and_timings(results, scheduler).summary, indent=2, ensure_ascii=False)
        (staged / "summary.json").write_text(summary + "\n", encoding="utf-8")


def read_folder(folder: Path) -> Results:
    """Read a result folder as it was written. One from an early version lacks some columns, its sites and amounts."""
    if not (folder / "summary.json").is_file():
        raise InputError("this is not a result folder: it has no summary.json", folder)
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise InputError(f"the file is damaged: {error}", folder / "summary.json") from None
    return read_store(folder / _STORE, summary)


def create_writers(names: Iterable[str], registry: Registry, settings: Settings) -> list[Writer]:
    spelled = dict.fromkeys(registered_name("writer", name, registry) for name in names)
    writers: list[Writer] = [registry.create("writer", name, settings) for name in spelled]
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
