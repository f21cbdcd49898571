"""Running a step of the pipeline for many blocks at once, on this machine's cores or on a cluster."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, Generic, cast

from metasearch.cores import within_cores
from metasearch.host.registry import Registry
from metasearch.model.resources import Resources
from metasearch.notices import Notices
from metasearch.progress import progress, stop_if_cancelled
from metasearch.scheduling.code_version import CodeVersion
from metasearch.scheduling.estimates import Memory
from metasearch.scheduling.packing import Stored, Value
from metasearch.scheduling.runner import Task, Worker
from metasearch.scheduling.store import Store
from metasearch.scheduling.workspace import Workspace


@dataclass(frozen=True)
class Step(Generic[Value]):
    """One piece of work, usually on one block."""

    work: Callable[["Scheduler"], Value]
    """It is given a scheduler of its own, for its notices, its timings and any searches that it makes."""
    memory: Memory
    key: str = ""
    """The key under which the answer is saved, and found again in the cache. Without one, the answer is sent back
    directly, which suits small answers and those that cannot be saved, such as trained models."""


@dataclass(frozen=True)
class Answer(Generic[Value]):
    """What a step returned, and the notices that it gave. Its caller decides which of them the user sees."""

    value: Value
    notices: list[str]


@dataclass(frozen=True)
class Scheduler:
    """Runs steps for one command, and takes their answers from the cache where an earlier command left them."""

    workspace: Workspace
    notify: Notices
    timings: dict[str, float] = field(default_factory=dict)
    """The seconds that each stage has taken so far."""
    code_on_cluster: CodeVersion | None = None
    """If this is set, steps run on the cluster, whose workers have this code. Otherwise they run on this machine."""

    @property
    def registry(self) -> Registry:
        return self.workspace.registry

    @property
    def jobs(self) -> int:
        return self.workspace.resources.jobs

    def quietly(self) -> "Scheduler":
        """The same scheduler for side work, whose notices and timings are kept apart and are not shown."""
        return replace(self, notify=Notices(quiet=True), timings={})

    def on_cluster(self, work: str, code: CodeVersion, *checks: Callable[[Registry], None]) -> "Scheduler":
        """The same scheduler, but running its steps on the cluster if there is one. If the workers lack the `code` or
        fail one of the `checks`, the steps stay on this machine, and a notice names the `work` and the reason."""
        if not self.workspace.is_cluster:
            return self
        objections = map(self.workspace.runner.objection, (code.require_on_worker, *checks))
        if fault := next(filter(None, objections), "") if code.checksum else "a plugin cannot be sent there":
            self.notify(f"{work} is done on this machine and not on the cluster: {fault.rstrip('.')}.")
            return self
        return replace(self, code_on_cluster=code)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        """Time a stage, and keep the libraries' own threads within `--jobs` meanwhile."""
        stop_if_cancelled()
        started = time.perf_counter()
        with self._within_cores():
            yield
        self._add_time(stage, time.perf_counter() - started)

    def run(self, doing: str, steps: Sequence[Step[Value]]) -> list[Answer[Value]]:
        """Run the steps side by side, and return their answers in order. `doing` labels the progress line."""
        return cast(list[Answer[Value]], self.attempt(doing, steps, ()))

    def attempt(
        self, doing: str, steps: Sequence[Step[Value]], tolerated: tuple[type[Exception], ...]
    ) -> list[Answer[Value] | Exception]:
        """As `run`, but a step that raises one of the `tolerated` exceptions has that in place of its answer."""
        workspace = self.workspace
        answers: list[Any] = [workspace.find_in_cache(step.key) if step.key else None for step in steps]
        left = [number for number, answer in enumerate(answers) if answer is None]
        runner = workspace.runner if self.code_on_cluster else workspace.here
        started, timings = time.perf_counter(), Counter[str]()
        with self._within_cores(), progress(doing, len(left)) as advance:
            for outcome in filter(None, runner.run([self._task(steps[number]) for number in left]) if left else ()):
                answer = outcome.answer
                if not isinstance(answer, Exception):
                    answer, seconds = answer
                    timings.update(seconds)
                    workspace.add_to_cache(answer)
                elif not isinstance(answer, tolerated):
                    raise answer
                answers[left[outcome.number]] = answer
                advance(1)
        # The steps overlap, so the time that passed is shared out among the stages in proportion to theirs.
        for stage, seconds in timings.items():
            self._add_time(stage, (time.perf_counter() - started) * seconds / (timings.total() or 1))
        return [answer if isinstance(answer, Exception) else answer.load() for answer in answers]

    def _task(self, step: Step[Any]) -> Task:
        store = self.workspace.store if step.key else Store(None)
        work = _StepOnWorker(step, store, self.workspace.resources, self.code_on_cluster)
        return Task(work, step.memory.fixed, thread_memory=step.memory.per_thread)

    def _within_cores(self) -> Any:
        """A task leaves the libraries' thread pools as its command has set them."""
        return nullcontext() if self.workspace.is_within_task else within_cores(self.jobs)

    def _add_time(self, stage: str, seconds: float) -> None:
        self.timings[stage] = round(self.timings.get(stage, 0.0) + seconds, 3)


@dataclass(frozen=True)
class _StepOnWorker:
    step: Step[Any]
    store: Store
    resources: Resources
    code: CodeVersion | None

    def __call__(self, worker: Worker) -> tuple[Stored[Answer[Any]], dict[str, float]]:
        if self.code:
            self.code.require_on_worker(worker.registry)  # A worker that joined late has not been checked yet.
        resources, notify = (
            replace(self.resources, jobs=worker.threads, scheduler=None, cache=False),
            Notices(quiet=True),
        )
        with Workspace(worker.registry, resources, notify, within=worker) as workspace:
            scheduler = Scheduler(workspace, notify)
            answer = Answer(self.step.work(scheduler), notify.messages)
        return self.store.save(self.step.key, answer), scheduler.timings
