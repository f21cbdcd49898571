"""Planning the jobs that search the spectra against a database with each engine, and estimating their memory."""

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
"""The most spectra in one job. An index costs far more to build than a small run does to search, so runs share a
job."""
SLICE_COUNTS = (1, 2, 4, 8, 16, 32)
BYTES_PER_PEAK = 30
"""The memory that each peak of a job's spectra takes while they are being joined for the engine."""


@dataclass(frozen=True)
class Request:
    """A piece to be searched, with the function that loads the spectra that it is part of, and their precursor
    offset."""

    source: Callable[[], Spectra]
    piece: Piece
    offset_ppm: float
    number: int
    """The position of its source among all the sources of the search."""


@dataclass
class Unit:
    """The search of one piece of the spectra against one part of the database. Its hits are one entry in the cache."""

    request: Request
    part: DatabasePart
    key: str
    queries: int
    reach: Array = field(repr=False)
    """A mask over `SearchSpace.masses`: whether each sampled peptidoform fits a precursor of the piece."""
    hits: Stored[Hits] | None = None

    @property
    def piece(self) -> Piece:
        return self.request.piece


@dataclass(frozen=True)
class Job:
    """One call of an engine. All its units search the same part of the database."""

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
    """The units that one engine searches with the same settings. They can be put into one job, and so share an
    index."""

    chosen: ChosenEngine
    parts: list[DatabasePart]
    units: list[Unit]
    space: SearchSpace
    share: float
    """The share of the database's residues that is in the largest part."""

    def jobs(self, room: int, fewest: int = 1) -> Iterator[Job]:
        """Group the units that have no hits yet into jobs of similar sizes, each within `room` bytes if possible.

        Each part of the database gets at least `fewest` jobs, provided that they are large enough to be worth an index
        each.
        """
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
        """Return the bytes that a job of only the largest unit would need, if each part were cut into `slices`
        slices."""
        sliced = replace(self, share=self.share / slices)
        return max(sliced.memory(unit.queries, unit.piece.peaks, unit.reach) for unit in self.units)

    def memory(self, queries: int, peaks: int, reach: Array) -> int:
        return engine_memory(self.chosen.engine, self.space, self.share, queries, reach) + BYTES_PER_PEAK * peaks


def engine_memory(engine: Engine, space: SearchSpace, share: float, queries: int, reach: Array) -> int:
    """Return an engine's estimate of the bytes that it needs for `queries` spectra and a `share` of `space`.

    `reach` is the mask that `SearchSpace.within_reach` gives for their precursors.
    """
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
    """Makes each engine's plan. Engines with the same settings share the database's parts and the estimate of its
    size."""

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
        # A server's database can change without our knowing, so its hits are never cached.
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
