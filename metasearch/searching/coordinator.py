"""The search stage: plan the jobs, take what the cache has, run the rest, and return handles to the stored hits."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

from metasearch.errors import EngineError, InputError, MetasearchError
from metasearch.host.profiles import engine_search_settings
from metasearch.host.registry import Registry
from metasearch.model.database import Database
from metasearch.model.evidence import EngineRecord, Evidence
from metasearch.model.resources import Resources
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.model.spectra import Spectra
from metasearch.notices import Notices
from metasearch.progress import progress
from metasearch.scheduling.budget import BASE_MEMORY
from metasearch.scheduling.runner import Task
from metasearch.scheduling.scheduler import Scheduler
from metasearch.searching.cache_keys import engine_build
from metasearch.searching.channels import by_channel
from metasearch.searching.engine_task import EngineTask, SameEngines
from metasearch.searching.engines import ChosenEngine, choose_engines, examine_engine, for_activations
from metasearch.searching.hit_tables import StoredHits
from metasearch.searching.pieces import Piece, cut_into_pieces, searchable_rows
from metasearch.searching.planning import EnginePlan, Job, Planner, Request
from metasearch.searching.slicing import Slicing
from metasearch.searching.tally import Tally


@dataclass(frozen=True)
class SpectrumSource:
    """A set of spectra to search, usually one block. Only the jobs that search them load their peaks."""

    load: Callable[[], Spectra]
    pieces: Mapping[SearchSettings, Sequence[Piece]]


@dataclass(frozen=True)
class Answers:
    """The result of `Searcher.search_sources`: the stored hits, and the engines' versions and timings."""

    hits: list[dict[str, StoredHits]]
    """For each source, the hits of each engine."""
    record: EngineRecord


@dataclass(frozen=True)
class Searcher:
    """Runs any number of searches on the machines of one scheduler."""

    scheduler: Scheduler

    @property
    def registry(self) -> Registry:
        return self.scheduler.registry

    @property
    def notify(self) -> Notices:
        return self.scheduler.notify

    @property
    def resources(self) -> Resources:
        return self.scheduler.workspace.resources

    def quietly(self) -> "Searcher":
        """Return a searcher that shows no notices and logs no jobs, for side searches that would only confuse the
        user."""
        return Searcher(self.scheduler.quietly())

    def engines(self, settings: Settings, selenocysteine: bool = False) -> list[ChosenEngine]:
        return choose_engines(self.registry, settings, self.notify, self.resources.keep_going, selenocysteine)

    def check_ready(self, settings: Settings) -> None:
        """Fail now, before any work, if an engine is missing here or on the cluster."""
        self._on_workers(self.engines(settings), settings, False)

    def search(self, spectra: Spectra, database: Database, settings: Settings) -> Evidence:
        """Search spectra that a step holds in memory, as a trial search or a later pass does."""
        pieces = cut_into_pieces(spectra, searchable_rows(spectra, self.notify), self.resources.cache)
        shared = self.scheduler.workspace.share(replace(spectra, ms1=None, ms3=None))
        answers = self.search_sources([SpectrumSource(shared.load, {settings.search: pieces})], database, settings)
        hits = {name: own.load() for name, own in answers.hits[0].items()}
        return Evidence(spectra=spectra, hits=hits, database=database, search=settings.search, record=answers.record)

    def search_sources(self, sources: Sequence[SpectrumSource], database: Database, settings: Settings) -> Answers:
        """Search each source with every engine. The hits do not depend on the cores, the cache or the cluster."""
        workspace, selenocysteine = self.scheduler.workspace, ord("U") in database.proteins.residues
        engines = self.engines(settings, selenocysteine)
        remote = self._on_workers(engines, settings, selenocysteine)
        planner = Planner(database, self.registry, settings, self.resources.cache)
        slicing = Slicing(workspace.runner.memory, self.resources.memory_gb is not None, workspace.is_within_task)
        plans: dict[str, list[EnginePlan]] = {}
        slices: dict[str, int] = {}
        for chosen in engines:
            name = chosen.name
            try:
                alike = self._by_settings(chosen, sources, settings, selenocysteine)
                plan = partial(_plans, planner, alike)
                plans[name], slices[name] = slicing.fitting(plan, settings.database_slices.get(name), self.notify)
            except InputError as error:
                if not self.resources.keep_going or (not plans and chosen is engines[-1]):
                    raise
                self.notify(f"The run goes on without {name}: {error}.")
                continue
            for limitation in (sentence for each, _ in alike for sentence in each.limitations):
                self.notify(limitation if name == chosen.engine.name else f"{name}: {limitation}")
        seconds = self._complete(plans, remote)
        used = [each for each in engines if each.name in seconds]
        record = EngineRecord(
            versions={each.name: each.installation.version for each in used},
            citations={each.name: each.engine.citation for each in used if each.engine.citation},
            seconds=seconds,
            slices={name: count for name, count in slices.items() if count > 1 and name in seconds},
        )
        by_engine = {name: _by_source(plans[name], len(sources)) for name in seconds}
        return Answers([{name: own[at] for name, own in by_engine.items()} for at in range(len(sources))], record)

    def _on_workers(
        self, engines: Sequence[ChosenEngine], settings: Settings, selenocysteine: bool
    ) -> SameEngines | None:
        """Check that the cluster's workers have the same engines as this machine, and raise InputError if they do not.

        Returns the check, so that tasks can repeat it, or None if there is no cluster.
        """
        workspace = self.scheduler.workspace
        if not workspace.is_cluster:
            return None
        same = SameEngines(settings, {each.name: engine_build(each, self.registry) for each in engines}, selenocysteine)
        if fault := workspace.runner.objection(same):
            raise InputError(fault)
        return same

    def _by_settings(
        self, chosen: ChosenEngine, sources: Sequence[SpectrumSource], settings: Settings, selenocysteine: bool
    ) -> list[tuple[ChosenEngine, list[Request]]]:
        """Group the pieces by the search settings that this engine uses for them, and set it up for each group.

        We correct the precursors ourselves, so runs that differ only in their precursor offset are in one group.
        """
        requests: dict[SearchSettings, list[Request]] = {}
        examples: dict[SearchSettings, SearchSettings] = {}
        for number, source in enumerate(sources):
            for search, pieces in source.pieces.items():
                for channel in [search] if chosen.engine.own_database else by_channel(search):
                    own = engine_search_settings(settings.changed(search=channel), chosen.name, selenocysteine)
                    plain = own.model_copy(update={"precursor_offset_ppm": 0.0})
                    examples.setdefault(plain, channel)
                    new = (Request(source.load, piece, own.precursor_offset_ppm, number) for piece in pieces)
                    requests.setdefault(plain, []).extend(new)
        alike = []
        for plain, listed in requests.items():
            engine = chosen
            if examples[plain] != settings.search:
                theirs = settings.changed(search=examples[plain])
                engine = examine_engine(chosen.name, self.registry, theirs, selenocysteine) or chosen
            activations = {activation for each in listed for activation in each.piece.activations}
            alike.append((for_activations(replace(engine, search=plain), activations), listed))
        return alike

    def _complete(self, plans: dict[str, list[EnginePlan]], remote: SameEngines | None) -> dict[str, float]:
        """Fill in the `hits` of every unit of the plans, from the cache or by running jobs.

        Returns the seconds that each engine took. An engine that failed under --keep-going is missing from the answer.
        """
        workspace, resources = self.scheduler.workspace, self.resources
        runner, every = workspace.runner, [plan for own in plans.values() for plan in own]
        for unit in (unit for plan in every for unit in plan.units):
            unit.hits = workspace.find_in_cache(unit.key)
        # Long jobs should start first, and a job's memory is our only estimate of how long it will take.
        jobs = [job for plan in every for job in plan.jobs(runner.memory - BASE_MEMORY, runner.lanes)]
        jobs.sort(key=lambda job: -job.memory)
        token = uuid.uuid4().hex
        proteins = cache(lambda part: workspace.share(part.proteins))

        def task(job: Job) -> Task:
            work = EngineTask(
                name=job.chosen.name,
                search=job.chosen.search,
                requests=[unit.request for unit in job.units],
                keys=[unit.key for unit in job.units],
                proteins=proteins(job.part),
                store=workspace.store,
                timeout=resources.timeout,
                engine=remote or job.chosen,
            )
            return Task(work, job.memory, f"{job.chosen.name}-{token}")

        tally = Tally(plans, jobs, self.notify.quiet)
        failures: dict[str, MetasearchError] = {}
        with progress("Searching", 1.0) as advance:
            shown = 0.0
            for outcome in runner.run([task(job) for job in jobs]) if jobs else ():
                if outcome is None:
                    share = tally.share_done(runner.running())
                    advance(share - shown)
                    shown = share
                    continue
                job, answer = jobs[outcome.number], outcome.answer
                if not isinstance(answer, Exception):
                    for unit, hits in zip(job.units, answer, strict=True):
                        unit.hits = hits
                        workspace.add_to_cache(hits)
                elif job.chosen.name not in failures:
                    failures[job.chosen.name] = _tolerated(answer, len(plans) - len(failures) > 1, resources.keep_going)
                    runner.cancel(f"{job.chosen.name}-{token}")
                tally.ended(outcome.number, outcome.seconds, isinstance(answer, Exception))
        for name in sorted(failures):
            self.notify(f"The run goes on without {name}: {failures[name]}")
        return {name: round(tally.seconds(name), 2) for name in plans if name not in failures}


def _plans(planner: Planner, alike: Sequence[tuple[ChosenEngine, list[Request]]], slices: int) -> list[EnginePlan]:
    return [planner.plan(chosen, requests, slices) for chosen, requests in alike]


def _tolerated(failure: Exception, others_remain: bool, keep_going: bool) -> MetasearchError:
    """Return an engine's failure if the run may go on without that engine, and otherwise raise it.

    A full disk is no engine's fault, so it always ends the run.
    """
    if isinstance(failure, MetasearchError) and others_remain:
        if keep_going:
            return failure
        if isinstance(failure, EngineError):
            raise EngineError(f"{failure}\nWith --keep-going the run goes on without it.") from failure
    raise failure


def _by_source(plans: Sequence[EnginePlan], sources: int) -> list[StoredHits]:
    """Sort one engine's hits by the source of their spectra."""
    gathered = [StoredHits([], 0) for _ in range(sources)]
    for plan in plans:
        for unit in plan.units:
            assert unit.hits is not None
            own, ranks = gathered[unit.request.number], plan.chosen.search.ranks
            # A piece is searched once for each part of the database, and for each channel of a label. Its hits are then
            # ranked again.
            is_repeat = any(rows is unit.piece.rows for rows, _ in own.pieces)
            gathered[unit.request.number] = StoredHits(
                [*own.pieces, (unit.piece.rows, unit.hits)],
                own.most + unit.queries * ranks // len(plan.parts),
                ranks if is_repeat else own.ranks,
            )
    return gathered
