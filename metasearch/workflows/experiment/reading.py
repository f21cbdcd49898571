"""Reading every file, once, into shares that are kept on disk."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from metasearch.arrays import Array
from metasearch.chemistry.masses import PROTON
from metasearch.errors import InputError, PluginError
from metasearch.host.kinds.reader import SpectrumReader
from metasearch.model.spectra import Spectra, SpectrumFile
from metasearch.preparing.names import unique_run_names
from metasearch.preparing.spectra import ONE_FILE_EACH, nothing_to_search, read_together, spectrum_files
from metasearch.scheduling.store import Kept, key_of, unique_key
from metasearch.searching.trial.open_settings import first_impression
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment import blocks
from metasearch.workflows.experiment.blocks import Run, Share
from metasearch.workflows.experiment.identity import Code, library_versions
from metasearch.workflows.experiment.needs import reading_memory
from metasearch.workflows.experiment.steps import Call, Desk, Steps, Values

_KIND = "spectra"
_MANY_FILES, _SMALL_FILE, _LARGEST_BATCH = 100, 1_000_000, 100_000_000
_WORTH_HOLDING = 20_000_000
_SAMPLED_BYTES = 65_536
_SAMPLED_PRECURSORS = 10_000


@dataclass(frozen=True)
class _File:
    path: Path
    reader: str
    size: int
    stamp: str


@dataclass(frozen=True)
class ReadRun:
    """A run, under the name that it has among the files that were read with it."""

    name: str
    file: SpectrumFile
    impression: str
    precursor_masses: Array
    shares: list[tuple[str, Array, Array, int]]
    """The part that holds each, its rows there, their places in the run, and its bytes."""


@dataclass(frozen=True)
class Inputs:
    runs: list[Run]
    left_out: dict[str, str]
    """By file, why it could not be read."""


def read_runs(paths: Sequence[Path], context: RunContext) -> Inputs:
    left_out: dict[str, str] = {}

    def leave_out(path: Path, error: Exception) -> None:
        if not context.resources.keep_going:
            raise error
        left_out[str(path)] = str(error)
        context.notify(f"The run goes on without {path.name}: {str(error).rstrip('.')}.")

    listed = spectrum_files(paths, context.readers(), context.notify, leave_out)
    files = [_File(path, reader.name, *_stamp(path)) for path, reader in listed]
    code = Code.of([("reader", name) for name in sorted({file.reader for file in files})], context.registry)
    hold = sum(file.size for file in files) <= _WORTH_HOLDING and not context.opened_workspace.is_cluster
    steps = Steps.wherever_possible(
        context, "Reading", code, hold, partial(_require_same_files, list(map(_whole, files)))
    )
    done: dict[tuple[_File, ...], Kept] = {}

    def read(units: Sequence[tuple[_File, ...]]) -> list[tuple[_File, ...]]:
        """Those that could be read. A batch with a damaged file is read again in halves."""
        new = [unit for unit in units if unit not in done]
        tolerated = (InputError, PluginError) if context.resources.keep_going else ()
        answers = steps.run("Reading spectra", [_call(unit, steps) for unit in new], tolerated)
        outcomes = dict(zip(new, answers, strict=True))
        done.update({unit: outcome for unit, outcome in outcomes.items() if isinstance(outcome, Kept)})
        kept = []
        for unit in units:
            if unit in done:
                kept.append(unit)
            elif len(unit) > 1:
                kept += read([unit[: len(unit) // 2], unit[len(unit) // 2 :]])
            else:
                leave_out(unit[0].path, outcomes[unit])
        return kept

    units = read(list(_single_spectra_together(read(list(_small_files_together(files))), done)))
    runs = _named([done[unit] for unit in units], context)
    if not any(run.spectra for run in runs):
        raise nothing_to_search([Path(run.file.path) for run in runs] or list(paths))
    return Inputs(runs, left_out)


def _call(unit: tuple[_File, ...], steps: Steps) -> Call:
    settings = steps.context.settings
    own = Code.of([("reader", name) for name in sorted({file.reader for file in unit})], steps.context.registry)
    reading = own.fingerprint, library_versions(), blocks.BLOCK_SIZE, settings.options.get("reader")
    key = key_of(_KIND, reading, list(map(_whole, unit))) if own.fingerprint else unique_key(_KIND)
    # Errors name a file as the user did. A worker has another working folder.
    files = unit if steps.runner is steps.context.opened_workspace.here else tuple(map(_whole, unit))
    memory = reading_memory([(file.path, file.size) for file in unit])
    return Call(step=partial(_read, files), settings=settings, memory=memory, key=key)


def _whole(file: _File) -> _File:
    return replace(file, path=file.path.absolute())


def _read(files: Sequence[_File], desk: Desk) -> Values:
    readers: dict[str, SpectrumReader] = {
        name: desk.context.create("reader", name) for name in {each.reader for each in files}
    }
    return _in_shares(read_together([(file.path, readers[file.reader]) for file in files], desk.context.notify))


def _in_shares(spectra: Spectra) -> Values:
    """Small runs stay together in one part, and a large run has a part for each share."""
    by_run = spectra.rows_by_run()
    size = spectra.nbytes / max(len(spectra), 1)
    parts: dict[str, Spectra] = {}
    runs, small, taken = [], [], 0
    for name, file in spectra.files.items():
        rows = by_run.get(name, np.zeros(0, np.int64))
        own = spectra if len(rows) == len(spectra) else spectra.take(rows)
        shares = []
        if len(rows) > blocks.BLOCK_SIZE:
            for places in _interleaved(own):
                shares.append((f"share {len(parts)}", np.arange(len(places)), places, int(size * len(places))))
                parts[shares[-1][0]] = own.take(places).compacted()
        elif len(rows):
            shares.append(("small runs", taken + np.arange(len(rows)), np.arange(len(rows)), int(size * len(rows))))
            small.append(rows)
            taken += len(rows)
        runs.append(ReadRun(name, file, first_impression(own), _some_masses(own), shares))
    if small:
        rows = np.concatenate(small)
        parts["small runs"] = (
            spectra if np.array_equal(rows, np.arange(len(spectra))) else spectra.take(rows).compacted()
        )
    return {"runs": runs, **{name: replace(part, files={}) for name, part in parts.items()}}


def _interleaved(run: Spectra) -> list[Array]:
    """The rows of a scan that states several precursors stay together."""
    count = -(-len(run) // blocks.BLOCK_SIZE)
    index = run.table["index"].to_numpy()
    scan = np.cumsum((np.diff(index, prepend=-1) != 0) | (index < 0)) - 1
    return [rows for turn in range(count) if len(rows := np.flatnonzero(scan % count == turn))]


def _some_masses(run: Spectra) -> Array:
    rows, charges = run.charge_states((2, 3))
    masses = (run.table["precursor_mz"].to_numpy()[rows] - PROTON) * charges
    return masses[:: len(masses) // (2 * _SAMPLED_PRECURSORS) + 1].astype(np.float32)


def _named(units: Sequence[Kept], context: RunContext) -> list[Run]:
    """Files of one name that were read apart are told apart now."""
    read = [(kept, each) for kept in units for each in kept.load("runs")]
    names = unique_run_names([Path(each.file.path) for _, each in read])
    renamed = {(kept.key, each.name): name for (kept, each), name in zip(read, names, strict=True)}
    for kept in units:
        for notice in kept.load("notices"):
            old = notice.partition(":")[0]
            context.notify(renamed.get((kept.key, old), old) + notice.removeprefix(old))
    runs, first = [], 0
    for (kept, each), name in zip(read, names, strict=True):
        shares = (Share(name, each.file, kept, part, rows, first + at, size) for part, rows, at, size in each.shares)
        runs.append(Run(name, each.file, tuple(shares), each.impression, each.precursor_masses))
        first += runs[-1].spectra
    return runs


def _small_files_together(files: Sequence[_File]) -> Iterator[tuple[_File, ...]]:
    """Work that is done for each file counts when there are thousands."""
    for is_small, group in groupby(files, lambda file: file.size < _SMALL_FILE):
        members = list(group)
        if not is_small or len(members) <= _MANY_FILES:
            yield from ((file,) for file in members)
            continue
        batch = np.cumsum([file.size for file in members]) // _LARGEST_BATCH
        yield from (tuple(members[at] for at in np.flatnonzero(batch == each)) for each in np.unique(batch))


def _single_spectra_together(
    units: Sequence[tuple[_File, ...]], done: dict[tuple[_File, ...], Kept]
) -> Iterator[tuple[_File, ...]]:
    """A folder of files that hold one spectrum each is one run, which shows only once they have been read."""

    def folders(unit: tuple[_File, ...]) -> list[Path | None]:
        runs: list[ReadRun] = done[unit].load("runs")
        return [_folder_of_singles(run) for run in (runs[0], runs[-1])]

    gathered: list[_File] = []
    last = None
    for unit in units:
        first, following = folders(unit)
        if gathered and (first is None or first != last):
            yield tuple(gathered)
            gathered = []
        gathered += unit
        last = following
    if gathered:
        yield tuple(gathered)


def _folder_of_singles(run: ReadRun) -> Path | None:
    if run.file.id_format == ONE_FILE_EACH and Path(run.file.path).is_dir():
        return Path(run.file.path)
    return Path(run.file.path).parent if sum(len(share[1]) for share in run.shares) <= 1 else None


def _stamp(path: Path) -> tuple[int, str]:
    """Its size, and what tells that it has changed without reading all of it."""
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
