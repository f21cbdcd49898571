"""From result files to the evidence that the merge takes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.errors import InputError
from metasearch.host.kinds.reader import Reader
from metasearch.model.database import Database
from metasearch.model.evidence import EngineRecord, Evidence
from metasearch.model.hits import Hits
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.model.spectra import Spectra
from metasearch.notices import Notify
from metasearch.preparing.database.own_decoys import database_as_given
from metasearch.preparing.importing.decoys import (
    fault_with_decoys,
    label_decoys,
    require_same_decoys,
    shortage_of_decoys,
)
from metasearch.preparing.importing.joining import join_to_each_other, join_to_spectra
from metasearch.preparing.importing.queries import Source, as_source
from metasearch.preparing.importing.result_files import read_result_files
from metasearch.preparing.importing.settings import settings_shown_by, with_fixed_mods
from metasearch.progress import progress

_KEPT = ["spectrum", "charge", "rank", "peptidoform", "proteins", "is_decoy", "flank_before", "flank_after"]
_SAME_SPECTRA = 0.5


def import_results(
    sources: Sequence[Source],
    spectra: Spectra | None,
    proteins: Proteins | None,
    settings: Settings,
    notify: Notify,
) -> Evidence:
    database = None if proteins is None else database_as_given(proteins, settings.decoys.tag, notify)
    if spectra is None:
        spectra, joined = join_to_each_other(sources, notify)
    else:
        joined = join_to_spectra(sources, spectra, notify)
    hits, versions = _by_engine(sources, joined, spectra, database, (), settings.search, settings.decoys.tag, notify)
    fault = fault_with_decoys(hits, spectra)
    if fault:
        notify(f"No q-values can be given, so matches are ranked by the engines' votes. {fault}.")
    elif shortage := shortage_of_decoys(hits, database):
        notify(shortage)
    search = settings_shown_by(hits, spectra, settings.search, notify)
    return Evidence(
        spectra=spectra,
        hits=hits,
        database=database,
        search=search,
        record=EngineRecord(versions=versions),
        decoys_usable=not fault,
    )


def add_results(evidence: Evidence, sources: Sequence[Source], tag: str | None, notify: Notify) -> Evidence:
    """Put result files beside the engines that were launched."""
    assert evidence.database is not None
    joined = join_to_spectra(sources, evidence.spectra, notify)
    hits, versions = _by_engine(
        sources, joined, evidence.spectra, evidence.database, evidence.hits, evidence.search, tag, notify
    )
    for name, own in hits.items():
        require_same_decoys(name, own, evidence.database)
    return replace(
        evidence, hits={**evidence.hits, **hits}, record=evidence.record.with_more(EngineRecord(versions=versions))
    )


def read_sources(
    paths: Sequence[Path], decoy_paths: Sequence[Path], readers: Sequence[Reader], notify: Notify
) -> list[Source]:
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
                sources.append(as_source(path, result, is_decoy_search))
            advance(1)
    if all(source.is_decoy_search for source in sources):
        raise InputError("there are no hits to combine", ", ".join(map(str, paths)) or None)
    return sources


@dataclass
class _Search:
    """The files of one engine that together answer each spectrum once with targets, and once with decoys."""

    name: str
    sources: list[Source] = field(default_factory=list)
    tables: list[pd.DataFrame] = field(default_factory=list)

    def has_room_for(self, source: Source, table: pd.DataFrame) -> bool:
        if source.result.engine != self.sources[0].result.engine or not self._scores_with(source):
            return False
        answered = [own["spectrum"] for own in self.tables if own["is_decoy"].all() == table["is_decoy"].all()]
        return not answered or bool(table["spectrum"].isin(np.concatenate(answered)).mean() < _SAME_SPECTRA)

    def _scores_with(self, source: Source) -> bool:
        return self.sources[0].result.scores[0] in source.result.scores

    def hits(self) -> Hits:
        # A score that only some files have would mark their rows, and those may be all the decoys.
        scores = tuple(
            s for s in self.sources[0].result.scores if all(s in each.result.scores for each in self.sources)
        )
        columns = [name for name in _KEPT if all(name in table for table in self.tables)] + [s.name for s in scores]
        return Hits(pd.concat([table[columns] for table in self.tables], ignore_index=True), scores)


def _by_engine(
    sources: Sequence[Source],
    joined: Sequence[Array],
    spectra: Spectra,
    database: Database | None,
    taken: Collection[str],
    searched: SearchSettings,
    tag: str | None,
    notify: Notify,
) -> tuple[dict[str, Hits], dict[str, str]]:
    searches: list[_Search] = []
    labels = label_decoys(sources, database, tag)
    for source, rows, is_decoy in zip(sources, joined, labels, strict=True):
        table = source.result.table.assign(spectrum=rows[source.query_of_hit], is_decoy=is_decoy)
        table = table[table["spectrum"] >= 0]
        if not source.result.fixed_mods_known:
            table = with_fixed_mods(table, spectra, searched)
        search = next((each for each in searches if each.has_room_for(source, table)), None)
        if search is None:
            engine = source.result.engine
            if source.is_decoy_search:
                raise InputError(
                    f"these are decoys from {engine}, but no target results of that search are given", source.path
                )
            used = {*taken, *(each.name for each in searches)}
            names = (engine, *(f"{engine}-{number}" for number in range(2, len(used) + 2)))
            search = _Search(next(name for name in names if name not in used))
            searches.append(search)
            if search.name != engine:
                notify(f"{source.path.name} is another search by {engine}, so it is called {search.name}.")
        search.sources.append(source)
        search.tables.append(table)
    versions = {each.name: each.sources[0].result.version for each in searches if each.sources[0].result.version}
    return {each.name: each.hits() for each in searches}, versions
