"""Running one step for many blocks, as tasks. A step that an earlier command finished is taken from the cache."""

import re
import time
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from metasearch.model.database import Database
from metasearch.model.resources import Resources
from metasearch.model.settings import Settings
from metasearch.model.spectra import Spectra
from metasearch.notices import Notices, Notify, named_few
from metasearch.progress import progress
from metasearch.scheduling.runner import Runner, Task, Worker
from metasearch.scheduling.store import Kept, Store
from metasearch.scheduling.workspace import Workspace
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment.blocks import Block
from metasearch.workflows.experiment.identity import Code

Values = dict[str, Any]
_NUMBERS = r"(?<![\w@])[-+]?\d[\d.,]*(?: [-+]?\d[\d.,]*)*"


class Desk:
    """What a step works with. Its spectra and databases are not stored with the values that point to them."""

    def __init__(self, context: RunContext, block: Block | None = None, databases: Sequence[Kept] = ()) -> None:
        self.context, self.block, self._databases = context, block, databases
        self._spectra = block.held if block else None

    @property
    def spectra(self) -> Spectra:
        if self._spectra is None:
            assert self.block is not None
            self._spectra = self.block.spectra()
        return self._spectra

    def database(self, number: int = 0) -> Database:
        """0 is the one that was searched first, and -1 that of the later passes."""
        database: Database = self._databases[number].resident("database")
        return database

    def beside(self, block: Block) -> "Desk":
        return Desk(self.context, block, self._databases)

    def load(self, kept: Kept, name: str) -> Any:
        return kept.load(name, self._shared_object)

    def shared(self) -> dict[str, object]:
        names = [f"{number}.{part}" for number in range(len(self._databases)) for part in ("", "proteins", "targets")]
        if self._spectra is not None:
            names += ["spectra.", *["ms1.mz", "ms1.levels"] * (self._spectra.ms1 is not None)]
        return {name: self._shared_object(name) for name in names}

    def _shared_object(self, name: str) -> object:
        owner, _, part = name.partition(".")
        whole = self.database(int(owner)) if owner.isdigit() else self.spectra.ms1 if owner == "ms1" else self.spectra
        return getattr(whole, part) if part else whole


Step = Callable[[Desk], Values]


class Memory(NamedTuple):
    """Bytes."""

    fixed: int
    per_thread: int = 0


@dataclass(frozen=True, kw_only=True)
class Call:
    step: Step
    settings: Settings
    memory: Memory
    runs: Sequence[str] = ()
    """That its notices are about."""
    block: Block | None = None
    databases: Sequence[Kept] = ()
    key: str = ""
    """Under which its values are kept. Without one they are sent back as they are."""


@dataclass(frozen=True)
class _StepTask:
    call: Call
    store: Store
    resources: Resources
    code: Code | None

    def __call__(self, worker: Worker) -> tuple[Kept | Values, dict[str, float]]:
        if self.code:
            self.code(worker.registry)  # a worker that joined late has not been inspected
        call, notify = self.call, Notices(quiet=True)
        resources = replace(self.resources, jobs=worker.threads, scheduler=None, cache=False)
        with Workspace(worker.registry, resources, notify, within=worker) as workspace:
            context = RunContext(call.settings, worker.registry, resources, notify, workspace=workspace)
            desk = Desk(context, call.block, call.databases)
            values = call.step(desk) | {"notices": notify.messages}
        return self.store.keep(call.key, values, desk.shared()) if call.key else values, context.timings


@dataclass(frozen=True)
class Steps:
    context: RunContext
    """It gets their timings."""
    runner: Runner
    code: Code
    hold: bool
    """Whether their values stay in memory."""
    lasting: bool = True
    """Whether they may go into the cache."""
    said: list[tuple[Sequence[str], Sequence[str]]] = field(default_factory=list)
    """For each call so far, its runs and its notices."""

    @classmethod
    def wherever_possible(
        cls, context: RunContext, work: str, code: Code, hold: bool, check: Callable[..., None] | None = None
    ) -> "Steps":
        """On the cluster, if there is one whose workers have the `code` and pass the `check`. Otherwise here."""
        workspace = context.opened_workspace
        runner: Runner = workspace.here
        if workspace.is_cluster:
            fault = workspace.runner.objection(code) if code.fingerprint else "a plugin cannot be sent there"
            if fault := fault or (workspace.runner.objection(check) if check else ""):
                context.notify(f"{work} is done on this machine and not on the cluster: {fault.rstrip('.')}.")
            else:
                runner = workspace.runner
        return cls(context, runner, code, hold and runner is workspace.here, bool(code.fingerprint))

    @property
    def store(self) -> Store:
        return self.context.opened_workspace.store(self.runner, hold=self.hold, lasting=self.lasting)

    def shared(self, key: str, **values: object) -> Kept:
        """Values from this process, for the steps."""
        workspace = self.context.opened_workspace
        return Kept(key, None, values) if self.runner is workspace.here else workspace.shared(key, **values)

    def find(self, key: str) -> Kept | None:
        return self.context.opened_workspace.find(key) if self.lasting and key else None

    def keep(self, key: str, values: Values) -> Kept:
        kept = self.store.keep(key, values)
        if self.lasting:
            self.context.opened_workspace.remember(kept)
        return kept

    def run(self, doing: str, calls: Sequence[Call], tolerated: tuple[type[Exception], ...] = ()) -> list[Any]:
        """For each call its Kept, or its values if it has no key, or a failure that is tolerated."""
        workspace, store = self.context.opened_workspace, self.store
        answers: list[Any] = [self.find(call.key) for call in calls]
        left = [number for number, answer in enumerate(answers) if answer is None]
        code = None if self.runner is workspace.here else self.code
        tasks = [
            Task(_StepTask(call, store, self.context.resources, code), call.memory.fixed, "", call.memory.per_thread)
            for call in (calls[at] for at in left)
        ]
        started, timings = time.perf_counter(), Counter[str]()
        with progress(doing, len(tasks)) as advance:
            for outcome in self.runner.run(tasks) if tasks else ():
                if outcome is None:
                    continue
                answer = outcome.answer
                if not isinstance(answer, Exception):
                    answer, spent = answer
                    timings.update(spent)
                elif not isinstance(answer, tolerated):
                    raise answer
                if isinstance(answer, Kept) and self.lasting:
                    workspace.remember(answer)
                answers[left[outcome.number]] = answer
                advance(1)
        for stage, seconds in timings.items():
            self.context.add_time(stage, (time.perf_counter() - started) * seconds / (timings.total() or 1))
        for call, answer in zip(calls, answers, strict=True):
            if not isinstance(answer, Exception):
                self.said.append((call.runs, answer.load("notices") if isinstance(answer, Kept) else answer["notices"]))
        return answers


def relay(said: Sequence[tuple[Sequence[str], Sequence[str]]], notify: Notify, runs: Collection[str]) -> None:
    """Notices that differ only in their numbers are given once, with the runs that they are about, unless the very
    same holds for all the `runs`."""
    alike: dict[str, dict[str, dict[str, None]]] = {}
    for about, notices in said:
        for notice in notices:
            alike.setdefault(re.sub(_NUMBERS, "", notice), {}).setdefault(notice, {}).update(dict.fromkeys(about))
    for forms in alike.values():
        first, own = next(iter(forms.items()))
        others = list(dict.fromkeys(run for about in forms.values() for run in about if run not in own))
        if not own or len(own) == len(runs):
            notify(first)
        else:
            notify(f"{named_few(list(own))}: {first}" + f" Much the same holds for {named_few(others)}." * bool(others))
