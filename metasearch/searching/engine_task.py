"""The task that runs one search job, on this machine or on a cluster's worker."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

from metasearch.errors import InputError
from metasearch.host.registry import Registry
from metasearch.model.hits import Hits
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.scheduling.packing import Stored
from metasearch.scheduling.runner import Worker
from metasearch.scheduling.store import Store
from metasearch.searching.cache_keys import engine_build
from metasearch.searching.engines import ChosenEngine, examine_engine
from metasearch.searching.execution import Inputs, execute
from metasearch.searching.hit_tables import split_by_piece
from metasearch.searching.pieces import engine_spectra, joined_for_engine
from metasearch.searching.planning import Request


@dataclass(frozen=True)
class SameEngines:
    """A check that a cluster's worker has the same builds of the engines as this machine, and so gives the same
    hits."""

    settings: Settings
    builds: Mapping[str, Mapping[str, str]]
    selenocysteine: bool = False

    def __call__(self, registry: Registry) -> None:
        for name in self.builds:
            self.on_worker(name, registry)

    def on_worker(self, name: str, registry: Registry) -> ChosenEngine:
        """Return the worker's own copy of an engine. Raise InputError if it is missing or differs from ours."""
        try:
            chosen = examine_engine(name, registry, self.settings, self.selenocysteine)
        except InputError as error:
            raise InputError(f"the worker lacks a plugin: {error} {' '.join(registry.failures)}".strip()) from None
        if chosen is None:
            raise InputError(f"the engine '{name}' is not installed on the worker")
        for aspect, theirs in engine_build(chosen, registry).items():
            if theirs != (ours := self.builds[name].get(aspect)):
                raise InputError(f"the engine '{name}' has the {aspect} {theirs} on the worker, but {ours} here")
        return chosen


@dataclass(frozen=True, kw_only=True)
class EngineTask:
    """Runs one engine on some pieces of the spectra, and saves the hits of each piece under its entry in `keys`."""

    name: str
    search: SearchSettings
    requests: Sequence[Request]
    keys: Sequence[str]
    proteins: Stored[Proteins]
    store: Store
    timeout: float | None
    engine: ChosenEngine | SameEngines = field(repr=False)
    """The engine or, on a cluster, the check with which a worker finds its own copy. The check is repeated in the task
    because a worker that joined late has not been inspected."""

    def __call__(self, worker: Worker) -> list[Stored[Hits]]:
        """Run the search, and return the stored hits of each request."""
        engine = self.engine
        chosen = engine if isinstance(engine, ChosenEngine) else engine.on_worker(self.name, worker.registry)
        chosen = replace(chosen, search=self.search)
        hits = execute(
            chosen, self._inputs, worker.threads, self.timeout, worker.cancelled, worker.report, worker.engine_cache
        )
        states = [each.piece.states(self.search.assumed_charges)[0] for each in self.requests]
        own = split_by_piece(hits, states)
        return [self.store.save(key, each) for key, each in zip(self.keys, own, strict=True)]

    def _inputs(self) -> Inputs:
        parts: list[Any] = []
        for _, group in groupby(self.requests, lambda each: each.number):
            requests = list(group)
            pieces, offsets = [each.piece for each in requests], [each.offset_ppm for each in requests]
            parts.append(engine_spectra(requests[0].source(), pieces, offsets, self.search))
        return *joined_for_engine(parts), self.proteins.load()
