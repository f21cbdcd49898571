"""From engines, spectra and a database to jobs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial

import numpy as np

from metasearch.arrays import Array
from metasearch.errors import PluginError
from metasearch.host.kinds.engine import Engine, SearchSize
from metasearch.host.registry import Registry
from metasearch.model.database import Database
from metasearch.model.hits import Hits
from metasearch.model.settings import Settings
from metasearch.model.spectra import Spectra
from metasearch.scheduling.packing import Stored
from metasearch.scheduling.store import cache_key, temporary_key
from metasearch.searching.cache_keys import engine_identity
from metasearch.searching.database_parts import DatabasePart, split_database
from metasearch.searching.engines import ChosenEngine
from metasearch.searching.pieces import Piece
from metasearch.searching.search_space import SearchSpace, estimate_space

JOB_SIZE = 60_000
"""Spectra. An index costs far more to build than a small run does to search, so runs share a job."""
SLICE_COUNTS = (1, 2, 4, 8, 16, 32)
BYTES_PER_PEAK = 30
"""Of a job's spectra, while they are put together."""


@dataclass(frozen=True)
class Request:
    """A piece of the spectra that `source` gives."""

    source: Callable[[], Spectra]
    piece: Piece
    offset_ppm: float
    number: int
    """Of its source."""


@dataclass
class Unit:
    """One piece of the spectra against one part of the database: what the cache keeps."""

    request: Request
    part: DatabasePart
    key: str
    queries: int
    reach: Array = field(repr=False)
    """Which of a sample of the peptidoforms fit a precursor of the piece."""
    hits: Stored[Hits] | None = None

    @property
    def piece(self) -> Piece:
        return self.request.piece


@dataclass(frozen=True)
class Job:
    """One call of an engine. Its units share their part of the database."""

    chosen: ChosenEngine
    units: list[Unit] = field(repr=False)
    memory: int

    @property
    def part(self) -> DatabasePart:
        return self.units[0].part

    @cached_property
    def spectrum_count(self) -> int:
        return sum(len(unit.piece.rows) for unit in self.units)

    @property
    def label(self) -> str:
        details = [f"{self.spectrum_count:,} spectra", self.part.label]
        return f"{self.chosen.name} ({', '.join(filter(None, details))})"


@dataclass(frozen=True)
class EnginePlan:
    """For the pieces that one engine searches with the same settings, which can share an index."""

    chosen: ChosenEngine
    parts: list[DatabasePart]
    units: list[Unit]
    space: SearchSpace
    share: float
    """Of the database, in the largest part."""

    def jobs(self, room: int, fewest: int = 1) -> Iterator[Job]:
        """For the units that have no hits yet: of even sizes, and at least `fewest` if each then is worth its index."""
        for part in self.parts:
            open_units = [unit for unit in self.units if unit.part is part and unit.hits is None]
            total = sum(len(unit.piece.rows) for unit in open_units)
            count = max(-(-total // JOB_SIZE), min(fewest, 3 * total // JOB_SIZE), 1)
            batch: list[Unit] = []
            spectra = queries = peaks = memory = 0
            reach = np.zeros(len(self.space.masses), np.bool_)
            for unit in open_units:
                is_full = spectra >= total / count or spectra + len(unit.piece.rows) > JOB_SIZE
                joined = self.memory(queries + unit.queries, peaks + unit.piece.peaks, reach | unit.reach)
                if batch and (is_full or joined > room):
                    yield Job(self.chosen, batch, memory)
                    batch, spectra, queries, peaks, reach = [], 0, 0, 0, unit.reach
                batch.append(unit)
                spectra, queries = spectra + len(unit.piece.rows), queries + unit.queries
                peaks, reach = peaks + unit.piece.peaks, reach | unit.reach
                memory = self.memory(queries, peaks, reach)
            if batch:
                yield Job(self.chosen, batch, memory)

    def least_memory(self, slices: int = 1) -> int:
        """Of its largest unit, were each part cut into so many slices."""
        sliced = replace(self, share=self.share / slices)
        return max(sliced.memory(unit.queries, unit.piece.peaks, unit.reach) for unit in self.units)

    def memory(self, queries: int, peaks: int, reach: Array) -> int:
        return engine_memory(self.chosen.engine, self.space, self.share, queries, reach) + BYTES_PER_PEAK * peaks


def engine_memory(engine: Engine, space: SearchSpace, share: float, queries: int, reach: Array) -> int:
    peptidoforms = round(space.peptidoforms * share)
    size = SearchSize(
        spectra=queries,
        peptides=round(space.peptides * share),
        peptidoforms=peptidoforms,
        matching=peptidoforms * (int(np.count_nonzero(reach)) + 1) // (len(reach) + 1),
    )
    try:
        return int(engine.memory_for(size))
    except Exception as error:
        raise PluginError(f"the engine '{engine.name}': memory_needed must return a number ({error})") from error


class Planner:
    """Engines share the parts and the estimates wherever their settings allow."""

    def __init__(self, database: Database, registry: Registry, settings: Settings, cached: bool) -> None:
        self._database, self._registry, self._settings, self._cached = database, registry, settings, cached
        self._parts = cache(partial(split_database, database, settings.seed))
        self._space = cache(partial(estimate_space, database.proteins))

    def plan(self, chosen: ChosenEngine, requests: Sequence[Request], slices: int) -> EnginePlan:
        search, name = chosen.search, chosen.engine.name
        if chosen.engine.own_database:
            parts, space = self._parts(False, 1), SearchSpace(0, 0, np.zeros(0))
        else:
            parts, space = self._parts(self._settings.decoys.search == "separate", slices), self._space(search)
        # A server's database can change without our knowing, so its answers are never looked for again.
        identity = engine_identity(chosen, self._registry) if self._cached and not chosen.engine.own_database else ""

        def key(part: DatabasePart, request: Request) -> str:
            if not identity:
                return temporary_key()
            return cache_key(name, identity, request.offset_ppm, part.checksum, request.piece.checksum)

        masses = [each.piece.masses(search.assumed_charges, each.offset_ppm) for each in requests]
        reaches = [space.within_reach(each, search) for each in masses]
        units = [
            Unit(request, part, key(part, request), len(own), reach)
            for part in parts
            for request, own, reach in zip(requests, masses, reaches, strict=True)
        ]
        largest = max(len(part.proteins.residues) for part in parts)
        return EnginePlan(chosen, parts, units, space, largest / max(len(self._database.proteins.residues), 1))
