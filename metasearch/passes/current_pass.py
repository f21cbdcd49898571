"""The pass that is under way: its settings, its cache keys, and how it runs a step on many blocks.

The first search counts as a pass. It takes the same steps as the later ones, but its hits are there already.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from metasearch.model.database import Database
from metasearch.model.results import FIRST_SEARCH
from metasearch.model.run_settings import covering
from metasearch.model.settings import DecoySettings, Settings
from metasearch.notices import Notices
from metasearch.passes.block_state import BlockLoader, BlockState
from metasearch.passes.choice import needing_everything, rescoring_plugins, settings_of_passes
from metasearch.passes.report import PassLog, Remarks, left_out_notice
from metasearch.preparing.database.decoys import build_database
from metasearch.scheduling import estimates
from metasearch.scheduling.cache import RESCORING
from metasearch.scheduling.code_version import CodeVersion
from metasearch.scheduling.estimates import Memory
from metasearch.scheduling.packing import Stored, Value
from metasearch.scheduling.scheduler import Answer, Scheduler, Step
from metasearch.scheduling.store import cache_key, temporary_key
from metasearch.searching.experiment import Experiment, SearchedBlock, share_database

Group = tuple[BlockState, ...]
"""The blocks of one kind, which share their models."""
Who = TypeVar("Who", BlockState, Group)
_USED_LATER = ("writers", "contaminants", "description", "quantifier", "quantities", "design")
"""Settings that have no effect on the passes, so that changing one does not keep their cached work from being used."""


@dataclass(frozen=True, kw_only=True)
class CurrentPass:
    """What the steps of one pass share. Its `log` collects their notices."""

    name: str
    settings: Settings
    scheduler: Scheduler
    log: PassLog
    has_decoys: bool
    needs_everything: bool
    """Whether a plugin cannot work a block at a time. Each kind of run is then one block, and is trained on whole."""
    block_keys: Sequence[str]
    """For each block, a cache key that stands for its spectra, its first hits, the settings and the code."""

    @classmethod
    def first(cls, experiment: Experiment, scheduler: Scheduler) -> "CurrentPass":
        defaults = {key: Settings.model_fields[key].default for key in _USED_LATER}
        settings, registry = experiment.settings.changed(**defaults, runs={}), scheduler.registry
        code = CodeVersion.of(rescoring_plugins(settings, registry), registry)
        # Only a plugin that sets `by_block` promises that its work can be cached, or done on another machine.
        needs_everything = bool(needing_everything(settings, registry))
        return cls(
            name=FIRST_SEARCH,
            settings=settings,
            scheduler=scheduler if needs_everything else scheduler.on_cluster("Rescoring", code),
            log=PassLog(FIRST_SEARCH),
            has_decoys=experiment.decoys_usable,
            needs_everything=needs_everything,
            block_keys=[
                temporary_key() if needs_everything else _block_key(each, settings, code) for each in experiment.blocks
            ],
        )

    def later(self, name: str) -> "CurrentPass":
        """A later pass of the same experiment. It keeps its own timings."""
        scheduler = replace(self.scheduler, timings={})
        return replace(
            self, name=name, settings=settings_of_passes(self.settings), scheduler=scheduler, log=PassLog(name)
        )

    @property
    def is_first(self) -> bool:
        return self.name == FIRST_SEARCH

    @property
    def key(self) -> str:
        """A cache key that stands for this pass over all the blocks."""
        return cache_key(RESCORING, self.block_keys, estimates.MOST_TRAINING_ROWS, self.name)

    def block_steps(
        self,
        label: str,
        work: Mapping[BlockState, Callable[[BlockLoader, Settings, Scheduler], Value]],
        memory: Callable[[BlockState], Memory],
    ) -> dict[BlockState, Step[Value]]:
        """A step for each of these blocks, whose answer is cached. The `label` tells the pass's steps apart."""
        key = self.key
        return {
            state: self.block_step(state, own, memory(state), cache_key(RESCORING, key, label, state.number))
            for state, own in work.items()
        }

    def block_step(
        self, state: BlockState, work: Callable[[BlockLoader, Settings, Scheduler], Value], memory: Memory, key: str
    ) -> Step[Value]:
        return Step(partial(_on_block, work, state, self.settings_for((state,))), memory, key)

    def settings_for(self, group: Group) -> Settings:
        """The pass's settings, with search settings that cover all the group's runs."""
        return self.settings.changed(search=covering([state.block.search for state in group]))

    def run(
        self, doing: str, steps: Mapping[Who, Step[Value]], leaving_out: tuple[type[Exception], ...] = ()
    ) -> dict[Who, Value]:
        """Run the steps and log their notices. If a step of a later pass raises one of `leaving_out`, its blocks go
        on without this pass, and are missing from the answer. The first search cannot be left out."""
        answers = self.scheduler.attempt(doing, list(steps.values()), () if self.is_first else leaving_out)
        self.log.step_keys += [step.key for step in steps.values() if step.key]
        values = {}
        for who, answer in zip(steps, answers, strict=True):
            if isinstance(answer, Answer):
                self.log.add_step_notices(runs_of(who), answer.notices)
                values[who] = answer.value
            else:
                self.log.add_remarks(runs_of(who), Remarks([left_out_notice(self.name, answer)]))
        return values


def first_states(experiment: Experiment, scheduler: Scheduler) -> list[BlockState]:
    """The state of each block before its first hits are rescored."""
    states, for_passes = [], dict[Hashable, Stored[Database]]()
    for number, each in enumerate(experiment.blocks):
        key = each.database, each.block.digest
        if experiment.settings.passes and key not in for_passes:
            for_passes[key] = _pass_database(each, experiment.settings, scheduler)
        states.append(BlockState(number, each, for_passes.get(key)))
    return states


def groups_of(states: Iterable[BlockState]) -> list[Group]:
    groups: dict[Hashable, list[BlockState]] = {}
    for state in states:
        groups.setdefault(state.block.kind, []).append(state)
    return [tuple(group) for group in groups.values()]


def runs_of(who: BlockState | Group) -> list[str]:
    return who.runs if isinstance(who, BlockState) else list(dict.fromkeys(run for each in who for run in each.runs))


def _on_block(
    work: Callable[[BlockLoader, Settings, Scheduler], Value],
    state: BlockState,
    settings: Settings,
    scheduler: Scheduler,
) -> Value:
    return work(BlockLoader(state), settings, scheduler)


def _block_key(searched: SearchedBlock, settings: Settings, code: CodeVersion) -> str:
    options = {kind: tables for kind, tables in settings.options.items() if kind not in ("writer", "quantifier")}
    own = settings.changed(options=options, search=searched.block.search).model_dump()
    hits = {name: [stored.key for _, stored in each.pieces] for name, each in searched.hits.items()}
    return code.key(RESCORING, own, searched.block.identity, searched.database.key, hits)


def _pass_database(searched: SearchedBlock, settings: Settings, scheduler: Scheduler) -> Stored[Database]:
    """Imported decoys may have no known twins, or may not be in the FASTA. The passes then get decoys of their own."""
    database = searched.database.load().from_fasta
    if not database.twins_known:
        with scheduler.timed("decoys"):
            own = settings.changed(search=searched.block.search, decoys=DecoySettings())
            database = build_database(database.targets, own, Notices(quiet=True))
    return searched.database if database is searched.database.load() else share_database(database, scheduler.workspace)
