"""Reading the user's spectrum files, each of them once, into runs in the store."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from metasearch.errors import InputError, PluginError
from metasearch.model.settings import Settings
from metasearch.notices import Notify
from metasearch.preparing import runs as stored_runs
from metasearch.preparing.names import unique_run_names
from metasearch.preparing.recognition import create_readers
from metasearch.preparing.runs import Run, cut_into_runs
from metasearch.preparing.spectra import ONE_FILE_EACH, nothing_to_search, read_together, spectrum_files
from metasearch.scheduling.code_version import CodeVersion, library_versions
from metasearch.scheduling.estimates import reading_memory
from metasearch.scheduling.scheduler import Answer, Scheduler, Step

_MANY_FILES, _SMALL_FILE, _LARGEST_BATCH = 100, 1_000_000, 100_000_000
_SAMPLED_BYTES = 65_536


@dataclass(frozen=True)
class _File:
    path: Path
    reader: str
    size: int
    stamp: str


_Batch = tuple[_File, ...]
"""The files that one step reads."""


@dataclass(frozen=True)
class ReadRuns:
    runs: list[Run]
    left_out: dict[str, str]
    """For each file that could not be read under --keep-going, the reason."""


def read_runs(paths: Sequence[Path], settings: Settings, scheduler: Scheduler) -> ReadRuns:
    """Each file is a run. So is a folder of files that hold one spectrum each."""
    keep_going, left_out = scheduler.workspace.resources.keep_going, dict[str, str]()
    done: dict[_Batch, Answer[list[Run]]] = {}

    def leave_out(path: Path, error: Exception) -> None:
        if not keep_going:
            raise error
        left_out[str(path)] = str(error)
        scheduler.notify(f"The run goes on without {path.name}: {str(error).rstrip('.')}.")

    def read(batches: Sequence[_Batch]) -> list[_Batch]:
        """Return the batches that could be read. One with a damaged file is read again in halves."""
        new = [batch for batch in batches if batch not in done]
        steps = [_step(batch, settings, scheduler) for batch in new]
        answers = scheduler.attempt("Reading spectra", steps, (InputError, PluginError) if keep_going else ())
        outcomes = dict(zip(new, answers, strict=True))
        readable = []
        for batch in batches:
            if isinstance(outcome := done.get(batch) or outcomes[batch], Answer):
                done[batch] = outcome
                readable.append(batch)
            elif len(batch) > 1:
                readable += read([batch[: len(batch) // 2], batch[len(batch) // 2 :]])
            else:
                leave_out(batch[0].path, outcome)
        return readable

    with scheduler.timed("read"):
        listed = spectrum_files(paths, create_readers(scheduler.registry, settings), scheduler.notify, leave_out)
        files = [_File(path, reader.name, *_stamp(path)) for path, reader in listed]
        visible = partial(_require_same_files, _absolute(files))
        scheduler = scheduler.on_cluster("Reading", _code_for(files, scheduler), visible)
        batches = read(list(_single_spectra_together(read(list(_small_files_together(files))), done)))
        runs = _as_one_experiment([done[batch] for batch in batches], scheduler.notify)
    if not any(run.spectra for run in runs):
        raise nothing_to_search([Path(run.path) for run in runs] or list(paths))
    return ReadRuns(runs, left_out)


def _code_for(files: Sequence[_File], scheduler: Scheduler) -> CodeVersion:
    return CodeVersion.of(sorted({("reader", file.reader) for file in files}), scheduler.registry)


def _step(batch: _Batch, settings: Settings, scheduler: Scheduler) -> Step[list[Run]]:
    how = library_versions(), stored_runs.BLOCK_SIZE, settings.options.get("reader")
    key = _code_for(batch, scheduler).key("spectra", how, _absolute(batch))
    # Errors should name a file as the user did, but a cluster's worker has another working folder.
    files = _absolute(batch) if scheduler.code_on_cluster else batch
    return Step(partial(_read, files, settings), reading_memory([(file.path, file.size) for file in batch]), key)


def _absolute(files: Sequence[_File]) -> _Batch:
    return tuple(replace(file, path=file.path.absolute()) for file in files)


def _read(files: _Batch, settings: Settings, scheduler: Scheduler) -> list[Run]:
    readers = {name: scheduler.registry.create("reader", name, settings) for name in {each.reader for each in files}}
    spectra = read_together([(file.path, readers[file.reader]) for file in files], scheduler.notify)
    return cut_into_runs(spectra, stored_runs.BLOCK_SIZE)


def _as_one_experiment(batches: Sequence[Answer[list[Run]]], notify: Notify) -> list[Run]:
    """Number the spectra through all the batches, and tell apart the runs of different batches that have one name."""
    names = iter(unique_run_names([Path(run.path) for batch in batches for run in batch.value]))
    runs, spectra_so_far = [], 0
    for batch in batches:
        new_name = {run.name: next(names) for run in batch.value}
        for notice in batch.notices:
            old = notice.partition(":")[0]
            notify(new_name.get(old, old) + notice.removeprefix(old))
        runs += [run.renamed(new_name[run.name], spectra_so_far) for run in batch.value]
        spectra_so_far += sum(run.spectra for run in batch.value)
    return runs


def _small_files_together(files: Sequence[_File]) -> Iterator[_Batch]:
    """Group the files into batches for one step each. A step for each file would be slow with thousands of them."""
    for is_small, group in groupby(files, lambda file: file.size < _SMALL_FILE):
        members = list(group)
        if not is_small or len(members) <= _MANY_FILES:
            yield from ((file,) for file in members)
            continue
        batch = np.cumsum([file.size for file in members]) // _LARGEST_BATCH
        yield from (tuple(members[at] for at in np.flatnonzero(batch == each)) for each in np.unique(batch))


def _single_spectra_together(batches: Sequence[_Batch], done: Mapping[_Batch, Answer[list[Run]]]) -> Iterator[_Batch]:
    """Join the batches of a folder whose files hold one spectrum each. That shows only once they have been read."""
    gathered: list[_File] = []
    previous_folder = None
    for batch in batches:
        runs = done[batch].value
        folder = _folder_of_singles(runs[0])
        if gathered and (folder is None or folder != previous_folder):
            yield tuple(gathered)
            gathered = []
        gathered += batch
        previous_folder = _folder_of_singles(runs[-1])
    if gathered:
        yield tuple(gathered)


def _folder_of_singles(run: Run) -> Path | None:
    if run.file and run.file.id_format == ONE_FILE_EACH and Path(run.path).is_dir():
        return Path(run.path)
    return Path(run.path).parent if run.spectra <= 1 else None


def _stamp(path: Path) -> tuple[int, str]:
    """The size of a file or folder, and a hash that shows whether it has changed without reading all of it."""
    summary, size = hashlib.sha256(), 0
    for each in sorted(path.rglob("*")) if path.is_dir() else [path]:
        if each.is_file():
            status = each.stat()
            size += status.st_size
            summary.update(repr((each.name, status.st_size, status.st_mtime_ns)).encode())
            with each.open("rb") as file:
                summary.update(file.read(_SAMPLED_BYTES))
                file.seek(max(status.st_size - _SAMPLED_BYTES, file.tell()))
                summary.update(file.read())
    return size, summary.hexdigest()


def _require_same_files(files: Sequence[_File], registry: object) -> None:
    for file in files:
        if not file.path.exists() or (file.path.is_file() and file.path.stat().st_size != file.size):
            raise InputError(f"the worker cannot see {file.path}")
