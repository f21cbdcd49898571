"""Sorting result files by the engine that wrote them."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.errors import InputError
from metasearch.importing.decoys import label_decoys
from metasearch.importing.sources import Source
from metasearch.model.database import Database
from metasearch.model.hits import Hits, ResultFile, Score
from metasearch.notices import Notify
from metasearch.scheduling.packing import Stored

_SAME_SPECTRA = 0.5


@dataclass(frozen=True)
class FileHits:
    """The hits of one result file, joined to the experiment's spectra."""

    result: ResultFile
    """Its table has `spectrum` and `is_decoy`, and its index gives each hit's place in the arrays of `scores`."""
    scores: Mapping[str, Stored[Array]]

    @property
    def table(self) -> pd.DataFrame:
        return self.result.table

    def with_table(self, table: pd.DataFrame) -> "FileHits":
        return replace(self, result=replace(self.result, table=table))

    def score(self, name: str) -> Array:
        return self.scores[name].load()[self.table.index]


@dataclass(frozen=True)
class ImportedEngine:
    """The files of one engine, which together answer each spectrum once with targets and once with decoys."""

    files: Sequence[FileHits]

    @property
    def scores(self) -> tuple[Score, ...]:
        """The scores that all its files have. One that only some have would mark their rows, perhaps all the decoys.

        A reader may have to guess which score is the main one. The guess that holds for the most targets is taken.
        """
        shared = set.intersection(*(set(file.scores) for file in self.files))
        able = [file for file in self.files if file.result.scores[0].name in shared]
        targets: Counter[Score] = Counter()
        for file in able:
            targets[file.result.scores[0]] += int((~file.table["is_decoy"]).sum())
        leading = max(able, key=lambda file: targets[file.result.scores[0]])
        return tuple(score for score in leading.result.scores if score.name in shared)

    @property
    def columns(self) -> list[str]:
        """The columns, besides the scores, that all its files have."""
        return [name for name in self.files[0].table if all(name in file.table for file in self.files)]

    def hits_by_main_score(self) -> Hits:
        """All its hits in one table, with the main score but no other."""
        main, columns = self.scores[0], ["spectrum", "charge", "peptidoform", "proteins", "is_decoy"]
        tables = [file.table[columns].assign(**{main.name: file.score(main.name)}) for file in self.files]
        return Hits(pd.concat(tables, ignore_index=True), (main,))

    def has_room_for(self, new: FileHits) -> bool:
        """Whether a file is of the same engine and has its main score, and mostly answers spectra that these do not."""
        first = self.files[0].result
        if new.result.engine != first.engine or first.scores[0].name not in new.scores:
            return False
        only_decoys = new.table["is_decoy"].all()
        answered = [file.table["spectrum"] for file in self.files if file.table["is_decoy"].all() == only_decoys]
        return not answered or bool(new.table["spectrum"].isin(np.concatenate(answered)).mean() < _SAME_SPECTRA)


def sort_by_engine(
    sources: Sequence[Source],
    joined: Sequence[Array],
    database: Database,
    decoy_tag: str | None,
    launched: Collection[str],
    notify: Notify,
) -> dict[str, ImportedEngine]:
    """`joined` has, for each source, the spectrum of each query. A second search of the same spectra by one engine
    gets a numbered name, as does an engine that is also among those `launched`."""
    engines: dict[str, ImportedEngine] = {}
    for source, rows, is_decoy in zip(sources, joined, label_decoys(sources, database, decoy_tag), strict=True):
        table = source.result.table.assign(spectrum=rows[source.query_of_hit], is_decoy=is_decoy)
        file = FileHits(replace(source.result, table=table[table["spectrum"] >= 0], spectra=None), source.scores)
        if name := next((name for name, each in engines.items() if each.has_room_for(file)), None):
            engines[name] = ImportedEngine([*engines[name].files, file])
            continue
        engine, used = source.result.engine, {*launched, *engines}
        if source.is_decoy_search:
            raise InputError(
                f"these are decoys from {engine}, but no target results of that search are given", source.path
            )
        names = (engine, *(f"{engine}-{number}" for number in range(2, len(used) + 2)))
        name = next(name for name in names if name not in used)
        engines[name] = ImportedEngine([file])
        if name != engine:
            notify(f"{source.path.name} is another search by {engine}, so it is called {name}.")
    return engines
