"""The blocks of an experiment while they are rescored: which share a model, and under which keys their work is kept."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from metasearch.model.database import TARGET, Database
from metasearch.model.evidence import Evidence
from metasearch.model.run_settings import covering, kind_of
from metasearch.model.settings import DecoySettings, Settings
from metasearch.notices import Notices
from metasearch.preparing.database.decoys import build_database
from metasearch.rescoring import sampling
from metasearch.scheduling.cache import RESCORING
from metasearch.scheduling.store import Kept, key_of, unique_key
from metasearch.searching.pieces import fingerprint
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment.block_steps import KeptStandings
from metasearch.workflows.experiment.blocks import Block
from metasearch.workflows.experiment.first_search import Searched, SearchedBlock
from metasearch.workflows.experiment.identity import Code
from metasearch.workflows.experiment.methods import rescoring_plugins
from metasearch.workflows.experiment.needs import standings_memory
from metasearch.workflows.experiment.steps import Call, Memory, Step, Steps

_USED_LATER = ("writers", "contaminants", "description", "quantifier", "quantities", "design")
"""They must not keep finished rescoring from being used again."""


@dataclass(eq=False)
class Member:
    """A block, and how far it has come."""

    number: int
    searched: SearchedBlock
    databases: tuple[Kept, ...]
    one_of_many: bool
    """Whether it shares its models."""
    standings: KeptStandings = field(default_factory=KeptStandings)

    @property
    def block(self) -> Block:
        return self.searched.block

    def call(self, step: Step, settings: Settings, key: str = "", memory: Memory | None = None) -> Call:
        """By default the step needs the memory of the block's standings."""
        return Call(
            step=step,
            settings=settings.changed(search=self.block.search),
            memory=memory or standings_memory(self.block),
            runs=list(self.block.searches),
            block=self.block,
            databases=self.databases,
            key=key,
        )


def group_call(group: Sequence[Member], step: Step, settings: Settings, memory: Memory) -> Call:
    own = settings.changed(search=covering([member.block.search for member in group]))
    runs = list(dict.fromkeys(run for member in group for run in member.block.searches))
    return Call(step=step, settings=own, memory=memory, runs=runs, databases=group[0].databases)


class Experiment:
    """Blocks of one kind are a group, and share a model. All blocks share what is known of peptides and proteins."""

    def __init__(self, searched: Searched, context: RunContext) -> None:
        first, code = searched.blocks[0], Code.of(rescoring_plugins(context), context.registry)
        has_peaks = first.block.held is None or bool(len(first.block.held.mz))
        self.has_decoys = searched.decoys_usable
        self.passes = (context.settings.passes or ()) if first.database and self.has_decoys and has_peaks else ()
        self.settings = context.settings.changed(
            **{key: Settings.model_fields[key].default for key in _USED_LATER}, runs={}
        )
        self.residues = len(first.database.proteins.residues) if first.database else 0
        if searched.in_memory:
            self.steps = Steps(context, context.opened_workspace.here, code, hold=True, lasting=False)
        else:
            self.steps = Steps.wherever_possible(context, "Rescoring", code, hold=len(searched.blocks) == 1)
        kinds: dict[Hashable, list[int]] = {}
        for number, each in enumerate(searched.blocks):
            kinds.setdefault(kind_of(each.block.search), []).append(number)
        databases: dict[int, tuple[Kept, ...]] = {}
        self.members: list[Member] = []
        for number, each in enumerate(searched.blocks):
            if id(each.database) not in databases:
                databases[id(each.database)] = self._databases(each, context)
            if self.steps.hold:
                each = replace(each, block=replace(each.block, held=each.block.spectra()))
            is_shared = len(kinds[kind_of(each.block.search)]) > 1
            self.members.append(Member(number, each, databases[id(each.database)], is_shared))
        self.groups = [[self.members[number] for number in numbers] for numbers in kinds.values()]
        self.runs = {run for member in self.members for run in member.block.searches}
        self._first_keys = [self._first_key(member) for member in self.members]
        self._identity = key_of(RESCORING, self._first_keys, sampling.SAMPLE_ROWS)

    def key(self, name: str | None, step: str, block: int | None = None) -> str:
        """For a step of the pass `name`. Only the very first needs nothing from other blocks."""
        if (name, step) == (None, "describe") and block is not None:
            return self._first_keys[block]
        return key_of(RESCORING, self._identity, name, step, block)

    def _first_key(self, member: Member) -> str:
        if isinstance(hits := member.searched.hits, Evidence):
            return unique_key(RESCORING)
        options = {
            kind: tables for kind, tables in self.settings.options.items() if kind not in ("writer", "quantifier")
        }
        settings = self.settings.changed(options=options, search=member.block.search).model_dump()
        found = {name: [kept.key for _, kept in own.pieces] for name, own in hits.items()}
        code, databases = self.steps.code.fingerprint, [each.key for each in member.databases]
        return key_of(RESCORING, code, settings, member.block.identity, databases, found, member.one_of_many)

    def _databases(self, searched: SearchedBlock, context: RunContext) -> tuple[Kept, ...]:
        """Imported decoys may have no twins, or not be in the FASTA. The passes then get their own."""
        if (database := searched.database) is None:
            return ()
        databases = [database]
        if self.passes and not database.twins_known:
            targets = database.proteins.take(np.flatnonzero(database.kind == TARGET))
            settings = self.settings.changed(search=searched.block.search, decoys=DecoySettings())
            with context.timed("decoys"):
                databases.append(build_database(targets, settings, Notices(quiet=True)))
        return tuple(self.steps.shared(_database_key(each), database=each) for each in databases)


def _database_key(database: Database) -> str:
    proteins = database.proteins
    content = fingerprint(proteins.residues, proteins.offsets, database.kind, database.twin)
    return key_of("database", content, proteins.accessions.tolist(), database.aligned)
