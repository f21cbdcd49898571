"""Reading spectrum files into one `Spectra`, with unique ids and without the spectra that cannot be searched.

The files are joined first and checked together, because work for each file adds up when there are thousands.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.errors import InputError, PluginError
from metasearch.files import limits
from metasearch.host.kinds.reader import Reader, SpectrumReader
from metasearch.model.spectra import Spectra, SpectrumFile
from metasearch.notices import Notify, named_few
from metasearch.preparing.dia import dia_notices
from metasearch.preparing.names import made_unique, run_name, scans_in, unique_run_names
from metasearch.preparing.recognition import Unreadable, blamed_on, files_with_readers, refuse

ONE_FILE_EACH = "MS:1000775"
_MOST_RUNS_NAMED = 5
# If a run is there in several formats, the lowest number wins. Formats with MS1 come first. Instrument files come last,
# since the user may have converted one because it was misread.
_PREFERENCE = {"mzml": -3, "mzmlb": -2, "mzxml": -1, "thermo": 1, "bruker": 1}


@dataclass(frozen=True)
class _Run:
    path: Path
    file: SpectrumFile
    spectra: Spectra


def spectrum_files(
    paths: Iterable[Path], readers: Sequence[Reader], notify: Notify, unreadable: Unreadable = refuse
) -> list[tuple[Path, SpectrumReader]]:
    """Return each spectrum file among the paths, or in the folders among them, with the reader plugin for it."""
    given, files, seen = list(map(Path, paths)), [], set()
    if not given:
        raise InputError("no spectrum file was given")
    for path in given:
        try:
            files += files_with_readers(path, SpectrumReader, readers, notify, unreadable)
        except InputError as error:
            unreadable(path, error)
    for path, _ in files:
        if path.resolve() in seen:
            raise InputError("this file is given twice", path)
        seen.add(path.resolve())
    return _one_for_each_run(files, notify)


def _one_for_each_run(files: list[tuple[Path, SpectrumReader]], notify: Notify) -> list[tuple[Path, SpectrumReader]]:
    """Return the files with only the preferred format of each run.

    Files with the same run name in one folder are one run. In different folders they may be, so they only get a notice.
    """
    chosen: dict[tuple[Path, str], tuple[Path, SpectrumReader]] = {}
    for path, reader in sorted(files, key=lambda pair: _PREFERENCE.get(pair[1].name, 0)):
        chosen.setdefault((path.absolute().parent, run_name(path.name)), (path, reader))
    kept = {path for path, _ in chosen.values()}
    if doubles := [str(path) for path, _ in files if path not in kept]:
        notify(
            f"Files that have a converted copy or another format of the same run beside them were passed over: "
            f"{named_few(doubles)}. If they are other runs, rename them."
        )
    formats: dict[str, set[str]] = {}
    for (_, name), (_, reader) in chosen.items():
        formats.setdefault(name, set()).add(reader.name)
    if twice := [name for name, own in formats.items() if len(own) > 1]:
        notify(
            f"Files in different folders and formats have one name: {named_few(twice)}. If they hold the same run, "
            "give only one of them, or it counts twice."
        )
    return [pair for pair in files if pair[0] in kept]


def nothing_to_search(paths: Sequence[Path]) -> InputError:
    return InputError("no tandem spectra with a precursor and peaks", ", ".join(map(str, paths[:3])))


def read_together(files: Sequence[tuple[Path, SpectrumReader]], notify: Notify) -> Spectra:
    """Read the files into one checked `Spectra`. Each is a run, but one-spectrum files in a folder make one run
    together."""
    runs = list(_gather_single_spectra(_read_each(files, notify)))
    sources = dict(zip(unique_run_names([run.path for run in runs]), (run.path for run in runs), strict=True))
    for name, run in zip(sources, runs, strict=True):
        if not len(run.spectra):
            notify(f"{name} holds no tandem spectra.")
    spectra = _joined(runs, list(sources))
    del runs
    spectra = _searchable(_named(spectra, notify), sources, notify)
    for notice in dia_notices(spectra):
        notify(notice)
    return spectra


def _read_each(files: Sequence[tuple[Path, SpectrumReader]], notify: Notify) -> list[_Run]:
    runs = []
    for path, reader in files:
        with blamed_on(reader, path):
            spectra = reader.read(path, notify)
        if not isinstance(spectra, Spectra):
            raise PluginError(f"the reader '{reader.name}' must return Spectra, not {type(spectra).__name__}")
        file = replace(spectra.files.get("", SpectrumFile()), path=str(path.absolute()), format=reader.name)
        runs.append(_Run(path, file, spectra))
    return runs


def _gather_single_spectra(runs: list[_Run]) -> Iterator[_Run]:
    for folder, group in groupby(runs, lambda run: run.path.parent if len(run.spectra) == 1 else None):
        members = list(group)
        if folder is None or len(members) == 1:
            yield from members
            continue
        spectra = Spectra.concatenate([run.spectra for run in members])
        ids = spectra.table["spectrum_id"]
        file_names = pd.Series([run.path.name for run in members], dtype="str")
        if not ids.is_unique or (ids == "").any():
            ids = file_names
        table = spectra.table.assign(spectrum_id=ids, index=ids.index, native_id="file=" + file_names)
        file = replace(members[0].file, path=str(folder.absolute()), id_format=ONE_FILE_EACH)
        yield _Run(folder, file, replace(spectra, table=table))


def _joined(runs: list[_Run], names: list[str]) -> Spectra:
    spectra = Spectra.concatenate([run.spectra for run in runs])
    sizes = [len(run.spectra) for run in runs]
    position = np.concatenate([np.arange(size) for size in sizes])
    table = spectra.table.assign(
        run=pd.array(names, dtype="str").take(np.repeat(np.arange(len(runs)), sizes)),
        index=np.where(spectra.table["index"] >= 0, spectra.table["index"], position),
    )
    return replace(spectra, table=table, files={name: run.file for name, run in zip(names, runs, strict=True)})


def _named(spectra: Spectra, notify: Notify) -> Spectra:
    table = spectra.table
    runs, scan, ids = table["run"], table["scan"], table["spectrum_id"]
    by_position = "index=" + table["index"].astype("str")
    for text in ids, table["title"]:
        if (scan < 0).any():
            scan = scan.where(scan >= 0, scans_in(text))
    if (unnamed := ids == "").any():
        scans = pd.DataFrame({"run": runs, "scan": scan, "index": table["index"]})[unnamed].drop_duplicates()
        without_scans = scans["run"][scans.duplicated(["run", "scan"]) | (table["scan"][scans.index] < 0)]
        by_scan = ~runs.isin(without_scans.unique())
        ids = ids.where(~unnamed, by_position.where(~by_scan, "scan=" + scan.astype("str")))
        for rows, how in (unnamed & by_scan, "scan=N"), (unnamed & ~by_scan, "index=N, from 0"):
            for name, count, _ in _by_run(runs, rows.to_numpy()):
                notify(f"{name}: spectra that have no title are named {how}: {count:,}.")
    if (repeats := pd.DataFrame({"run": runs, "id": ids}).duplicated().to_numpy()).any():
        for name, count, first in _by_run(runs, repeats):
            notify(f"{name}: spectra that repeat a title were numbered: {count:,}, such as '{ids.iloc[first]}#2'.")
        # A zero byte is a safe separator, since no run's name contains one.
        ids = made_unique(runs + "\0" + ids).str.replace(r"^[^\x00]*\x00", "", n=1, regex=True)
    native_id = table["native_id"].where(table["native_id"] != "", by_position)
    return replace(spectra, table=table.assign(spectrum_id=ids, scan=scan, native_id=native_id))


def _searchable(spectra: Spectra, sources: dict[str, Path], notify: Notify) -> Spectra:
    runs, ids = spectra.table["run"], spectra.table["spectrum_id"]

    def fault(cause: str, row: int) -> InputError:
        return InputError(cause, sources[runs.iloc[row]], f"spectrum {ids.iloc[row]}")

    if (crowded := np.diff(spectra.offsets) > limits.MAX_PEAKS).any():
        raise fault(f"more peaks than the limit of {limits.MAX_PEAKS:,}", int(np.argmax(crowded)))
    if not (finite := np.isfinite(spectra.mz) & np.isfinite(spectra.intensity)).all():
        raise fault(
            "a peak is not a finite number", int(np.searchsorted(spectra.offsets, np.argmin(finite), "right")) - 1
        )
    if len(blank := np.flatnonzero((spectra.intensity <= 0) | (spectra.mz <= 0))):
        offsets = spectra.offsets - np.searchsorted(blank, spectra.offsets)
        mz, intensity = np.delete(spectra.mz, blank), np.delete(spectra.intensity, blank)
        spectra = replace(spectra, mz=mz, intensity=intensity, offsets=offsets)
    empty = np.diff(spectra.offsets) == 0
    precursor = spectra.table["precursor_mz"].to_numpy()
    unplaced = ~(np.isfinite(precursor) & (precursor > 0)) & ~empty
    for rows, what in (empty, "no peaks"), (unplaced, "no precursor m/z"):
        for name, count, first in _by_run(runs, rows):
            notify(f"{name}: spectra with {what} were left out: {count:,}, such as '{ids.iloc[first]}'.")
    return _without(spectra, empty | unplaced)


def _without(spectra: Spectra, unwanted: Array) -> Spectra:
    """Return the spectra without those where the mask `unwanted` is true.

    Unlike `take`, it needs no index for each peak, and copies no peaks if the unwanted spectra have none.
    """
    if not unwanted.any():
        return spectra
    rows, lengths = np.flatnonzero(~unwanted), np.diff(spectra.offsets)
    kept = np.repeat(~unwanted, lengths) if lengths[unwanted].any() else slice(None)
    bare = replace(spectra, offsets=np.zeros_like(spectra.offsets)).take(rows)
    offsets = np.append(0, np.cumsum(lengths[rows]))
    return replace(bare, mz=spectra.mz[kept], intensity=spectra.intensity[kept], offsets=offsets)


def _by_run(runs: pd.Series, chosen: Array) -> list[tuple[str, int, int]]:
    """Return, for each run with `chosen` rows, its name, the number of those rows and the first of them, for notices.

    If there are many such runs, a single entry covers them all.
    """
    rows = np.flatnonzero(chosen)
    groups = runs.take(rows).groupby(runs.take(rows).array, sort=False).indices
    if len(groups) > _MOST_RUNS_NAMED:
        return [(f"{runs.iloc[rows[0]]} and {len(groups) - 1:,} other runs", len(rows), int(rows[0]))]
    return [(str(name), len(own), int(rows[own[0]])) for name, own in groups.items()]
