"""Reading result files, each with the reader plugin that recognises it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from metasearch.errors import InputError, PluginError
from metasearch.host.kinds.reader import Reader, ResultReader
from metasearch.model.hits import ResultFile
from metasearch.model.spectra import Spectra
from metasearch.notices import Notify
from metasearch.preparing.recognition import blamed_on, files_with_readers

_REQUIRED = ("spectrum_id", "charge", "rank", "peptidoform", "proteins")
_NOT_GIVEN = {"title": "", "run": "", "scan": -1, "index": -1, "flank_before": "", "flank_after": "", "is_decoy": False}


def read_results(path: Path, readers: Sequence[Reader], notify: Notify) -> ResultFile:
    """Read one result file, or a folder of one engine's files as if they were one file."""
    found = [result for _, result in read_result_files(path, readers, notify)]
    if len(engines := sorted({result.engine for result in found})) > 1:
        raise InputError(f"the folder holds results of several engines ({', '.join(engines)}). Name one file", path)
    return _as_one(found)


def read_result_files(path: Path, readers: Sequence[Reader], notify: Notify) -> Iterator[tuple[Path, ResultFile]]:
    """Yield the path and the content of the result file, or of each result file in the folder in turn.

    Files that answer one spectrum each are joined into one result, under the folder's path.
    """
    path = Path(path)
    singles: dict[str, list[tuple[Path, ResultFile]]] = {}
    for file, reader, result in _read_all(path, readers, notify):
        _check(result, reader.name)
        for notice in result.notices:
            notify(f"{path.name}: {notice}")
        if result.table["spectrum_id"].nunique() <= 1:
            singles.setdefault(reader.name + result.engine, []).append((file, result))
        else:
            yield file, result
    for group in singles.values():
        tables = [result.table for _, result in group if len(result.table)]
        if len(group) > 1 and len({table["spectrum_id"].iloc[0] for table in tables}) == len(tables):
            yield path, _as_one([result for _, result in group])
        else:
            yield from group


def _read_all(path: Path, readers: Sequence[Reader], notify: Notify) -> Iterator[tuple[Path, ResultReader, ResultFile]]:
    files_of: dict[ResultReader, list[Path]] = {}
    for file, reader in files_with_readers(path, ResultReader, readers, notify):
        files_of.setdefault(reader, []).append(file)
    for reader, files in files_of.items():
        with blamed_on(reader, path):
            together = reader.read_many(files) if len(files) > 1 else None
        if together is not None:
            yield path, reader, together
            continue
        for file in files:
            with blamed_on(reader, file):
                result = reader.read(file)
            yield file, reader, result


def _check(result: ResultFile, reader: str) -> None:
    if not isinstance(result, ResultFile):
        raise PluginError(f"the reader '{reader}' must return a ResultFile, not {type(result).__name__}")
    if missing := [name for name in (*_REQUIRED, *(score.name for score in result.scores)) if name not in result.table]:
        raise PluginError(f"the reader '{reader}' returned no column named {', '.join(missing)}")
    if len(result.table) and not result.scores:
        raise PluginError(f"the reader '{reader}' returned hits with no score")


def _as_one(results: Sequence[ResultFile]) -> ResultFile:
    filled = [result for result in results if len(result.table)] or results[:1]
    if len(filled) == 1:
        return filled[0]
    table = pd.concat([result.table for result in filled], ignore_index=True)
    for name in table.columns.intersection(list(_NOT_GIVEN)):
        table[name] = table[name].fillna(_NOT_GIVEN[name]).astype(type(_NOT_GIVEN[name]))
    embedded = [result.spectra for result in filled if result.spectra is not None]
    return replace(
        filled[0],
        table=table,
        scores=tuple({score.name: score for result in filled for score in result.scores}.values()),
        spectra=Spectra.concatenate(embedded) if len(embedded) == len(filled) else None,
        average_masses=any(result.average_masses for result in filled),
        fixed_mods_known=all(result.fixed_mods_known for result in filled),
        notices=tuple(dict.fromkeys(notice for result in filled for notice in result.notices)),
    )
