"""Result files as they are read, each with a list of the spectra that it answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.masses import PROTON
from metasearch.chemistry.peptides import Peptides
from metasearch.errors import InputError
from metasearch.host.kinds.reader import Reader
from metasearch.importing.result_files import read_result_files
from metasearch.model.hits import ResultFile
from metasearch.model.spectra import SPECTRUM_COLUMNS
from metasearch.notices import Notify
from metasearch.preparing.names import run_name, scans_in
from metasearch.progress import progress
from metasearch.scheduling.packing import Stored
from metasearch.scheduling.store import Store, temporary_key

_DESCRIBING = ("run", "spectrum_id", "title", "scan", "index", "precursor_mz", "retention_time")
_OF_HITS = ["charge", "rank", "peptidoform", "proteins", "is_decoy", "flank_before", "flank_after"]
_SAME_PRECURSOR = 0.02


@dataclass(frozen=True)
class Source:
    """One result file. Once it has been read, the scores of its hits wait in the store, as they take most memory."""

    path: Path
    result: ResultFile
    is_decoy_search: bool
    queries: pd.DataFrame
    """A row per spectrum: the spectrum columns, and the `charge` and `peptide_mz` of its top hit."""
    query_of_hit: Array
    """For each hit, its row in `queries`."""
    scores: Mapping[str, Stored[Array]] = field(default_factory=dict)


def read_sources(
    paths: Sequence[Path], decoy_paths: Sequence[Path], readers: Sequence[Reader], store: Store, notify: Notify
) -> list[Source]:
    """Read result files, or folders of them, one at a time. `decoy_paths` are those of separate decoy searches."""
    sources, seen = [], set()
    inputs = [(path, False) for path in paths] + [(path, True) for path in decoy_paths]
    with progress("Reading results", len(inputs)) as advance:
        for given, is_decoy_search in inputs:
            if given.resolve() in seen:
                raise InputError("this file is given twice", given)
            seen.add(given.resolve())
            for path, result in read_result_files(given, readers, notify):
                if result.table.empty:
                    notify(f"{path.name} holds no hits.")
                    continue
                if result.average_masses:
                    notify(f"{path.name} was searched with average masses, so its mass errors look large.")
                sources.append(_with_scores_stored(path, result, is_decoy_search, store))
            advance(1)
    if all(source.is_decoy_search for source in sources):
        raise InputError("there are no hits to combine", ", ".join(map(str, paths)) or None)
    return sources


def _with_scores_stored(path: Path, result: ResultFile, is_decoy_search: bool, store: Store) -> Source:
    """The file as a source that keeps in memory only what is needed to join and check its hits."""
    scores = {
        name: store.save(temporary_key(), result.table[name].to_numpy(np.float64, na_value=np.nan))
        for name in dict.fromkeys(score.name for score in result.scores)
    }
    source = as_source(path, result, is_decoy_search)
    table = source.result.table[[name for name in _OF_HITS if name in result.table]]
    return replace(source, result=replace(result, table=table), scores=scores)


def as_source(path: Path, result: ResultFile, is_decoy_search: bool) -> Source:
    table = result.table.reset_index(drop=True)
    table = table.assign(**{name: SPECTRUM_COLUMNS[name][1] for name in _DESCRIBING if name not in table})
    query_of_hit = table.groupby(["run", "spectrum_id"], sort=False).ngroup().to_numpy()
    by_rank = np.lexsort((table["rank"], query_of_hit))
    top = (
        table[[*_DESCRIBING, "charge", "peptidoform"]]
        .take(by_rank[np.diff(query_of_hit[by_rank], prepend=-1) > 0])
        .reset_index(drop=True)
    )
    try:
        mass = Peptides.parse(top["peptidoform"]).masses()
    except ValueError as error:
        raise InputError(str(error), path) from None
    queries = top[[*_DESCRIBING, "charge"]].astype({name: SPECTRUM_COLUMNS[name][0] for name in _DESCRIBING})
    queries = queries.assign(
        run=queries["run"].map({run: run_name(run) for run in queries["run"].unique()}).astype("str"),
        title=queries["title"].str.strip(),
        peptide_mz=np.where(top["charge"] > 0, mass / top["charge"].clip(lower=1) + PROTON, np.nan),
        scan=queries["scan"].where(queries["scan"] >= 0, scans_in(queries["title"])),
    )
    spectrum = _same_spectrum(queries)
    kept, position = np.unique(spectrum, return_inverse=True)
    queries = queries.take(kept).reset_index(drop=True)
    return Source(path, replace(result, table=table), is_decoy_search, queries, position[query_of_hit])


def _same_spectrum(queries: pd.DataFrame) -> Array:
    """For each query, the first that is the same scan and precursor: many formats list each charge apart."""
    rows = np.arange(len(queries))
    first = pd.Series(rows).groupby([queries["run"], queries["scan"]], sort=False).transform("first").to_numpy(np.int64)
    mz, charge = queries["precursor_mz"].to_numpy(), queries["charge"].to_numpy()
    same = (queries["scan"].to_numpy() >= 0) & (np.abs(mz - mz[first]) <= _SAME_PRECURSOR) & (charge != charge[first])
    return np.where(same, first, rows)
