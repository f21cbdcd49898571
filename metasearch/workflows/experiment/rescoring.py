"""Each pass in turn: describe every block, train once, score every block, and update what the experiment knows."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from metasearch.errors import NotApplicable
from metasearch.model.database import TARGET, Database
from metasearch.model.evidence import Evidence
from metasearch.model.results import FIRST_SEARCH
from metasearch.model.run_settings import covering, kind_of
from metasearch.model.settings import DecoySettings, Settings
from metasearch.notices import Notices, log
from metasearch.passes.calibration import Calibration, finds_anything
from metasearch.passes.choice import settings_of_passes
from metasearch.preparing.database.decoys import build_database
from metasearch.rescoring import sampling
from metasearch.rescoring.known_peptides import best_known
from metasearch.scheduling.cache import RESCORING
from metasearch.scheduling.store import Kept, key_of, unique_key
from metasearch.searching.pieces import fingerprint
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment import block_steps
from metasearch.workflows.experiment.block_steps import KeptStandings, Trained, Turn
from metasearch.workflows.experiment.blocks import Block
from metasearch.workflows.experiment.first_search import Searched
from metasearch.workflows.experiment.identity import Code
from metasearch.workflows.experiment.methods import rescoring_plugins
from metasearch.workflows.experiment.needs import describing_memory, rows_memory, training_memory
from metasearch.workflows.experiment.pass_reports import PassReport, Reporter
from metasearch.workflows.experiment.steps import Call, Desk, Memory, Steps, Values

_MOST_BLOCKS_SURVEYED = 24
_ROWS_KEPT = 7


@dataclass(eq=False)
class Member:
    """A block, and how far it has come."""

    number: int
    block: Block
    databases: tuple[Kept, ...]
    standings: KeptStandings = field(default_factory=KeptStandings)

    @property
    def rows(self) -> int:
        """Roughly how many candidates its standings hold."""
        return _ROWS_KEPT * len(self.block.spectrum_rows)

    def call(self, step: Callable[[Desk], Values], settings: Settings, memory: Memory, key: str = "") -> Call:
        own, runs = settings.changed(search=self.block.search), list(self.block.searches)
        return Call(
            step=step, settings=own, memory=memory, runs=runs, block=self.block, databases=self.databases, key=key
        )


@dataclass(frozen=True)
class _Finished:
    report: PassReport
    outcomes: dict[int, Kept]
    winners: dict[int, Kept]


class Rescoring:
    """Blocks of one kind share a model. All of them share what is known of peptides and proteins."""

    def __init__(self, searched: Searched, context: RunContext) -> None:
        self._searched, self._context = searched, context
        first = searched.blocks[0]
        has_peaks = first.block.held is None or bool(len(first.block.held.mz))
        can_follow = first.database is not None and searched.decoys_usable and has_peaks
        self.passes = (context.settings.passes or ()) if can_follow else ()
        self.settings = context.settings.changed(runs={}, writers=(), description="")
        code, workspace = Code.of(rescoring_plugins(context), context.registry), context.opened_workspace
        if searched.in_memory:
            self.steps = Steps(context, workspace.here, code, hold=True, lasting=False)
        else:
            self.steps = Steps.wherever_possible(context, "Rescoring", code, hold=len(searched.blocks) == 1)
        databases: dict[int, tuple[Kept, ...]] = {}
        self.members = []
        for number, each in enumerate(searched.blocks):
            if id(each.database) not in databases:
                databases[id(each.database)] = self._databases(each.database, each.block)
            block = replace(each.block, held=each.block.spectra()) if self.steps.hold else each.block
            self.members.append(Member(number, block, databases[id(each.database)]))
        kinds: dict[Hashable, list[Member]] = {}
        for member in self.members:
            kinds.setdefault(kind_of(member.block.search), []).append(member)
        self.groups = list(kinds.values())
        self._sharing = {member for group in self.groups if len(group) > 1 for member in group}
        self._first_keys = [self._first_key(member) for member in self.members]
        self._identity = key_of(RESCORING, self._first_keys, sampling.SAMPLE_ROWS)
        self._residues = len(first.database.proteins.residues) if first.database else 0
        self._runs = {run for member in self.members for run in member.block.searches}

    def run(self) -> dict[str, PassReport]:
        reports = {FIRST_SEARCH: self._taken(None, self.steps)}
        for name in self.passes:
            if not self._context.notify.quiet:
                log.info("Looking for more peptides: the pass %s", name)
            own = replace(self._context, settings=settings_of_passes(self.settings), timings={})
            with self._context.timed(f"pass {name}"):
                reports[name] = replace(self._taken(name, replace(self.steps, context=own)), timings=own.timings)
        return reports

    def _taken(self, name: str | None, steps: Steps) -> PassReport:
        with steps.context.on_its_cores():
            finished = self._finished_before(name) or self._carried_out(name, steps)
        for number, calibration in finished.report.calibrations.items():
            member = self.members[number]
            outcomes = (*member.standings.outcomes, (finished.outcomes[number], calibration))
            member.standings = KeptStandings(outcomes, finished.winners[number])
        for notice in finished.report.told:
            self._context.notify(notice)
        return finished.report

    def _finished_before(self, name: str | None) -> _Finished | None:
        kept = self.steps.find(self._key(name, "report"))
        if kept is None:
            return None
        report: PassReport = kept.load("report")
        found = [
            {at: self.steps.find(self._key(name, step, at)) for at in report.calibrations} for step in ("score", "join")
        ]
        if not all(each for by_block in found for each in by_block.values()):
            return None
        if not self._context.notify.quiet:
            log.info("Taken from the cache: the rescoring of the %s.", f"pass {name}" if name else "first search")
        return _Finished(report, *({at: each for at, each in by_block.items() if each} for by_block in found))

    def _carried_out(self, name: str | None, steps: Steps) -> _Finished:
        reporter = Reporter(name, self._runs)
        earlier = self._known([member.standings.winners for member in self.members]) if name else None
        turns = self._described(name, earlier, steps, reporter)
        spent = [turn.described for turn in turns.values()]
        rows = {member: turn.described.load("rows") for member, turn in turns.items() if turn.described}
        if name:
            turns = {member: turn for member, turn in turns.items() if rows[member]}
        elif not any(rows.values()):
            reporter.tell((), "No engine matched any spectrum. Check the FASTA, the tolerances and the modifications.")
        elif self._searched.decoys_usable:
            log.info("Learning from %s candidates", f"{sum(rows.values()):,}")
        if self._searched.decoys_usable:
            turns = self._completed(turns, rows, earlier, steps, reporter)
            spent += [turn.completed for turn in turns.values()]
        scored = self._scored(turns, rows, steps, reporter)
        calibrations = self._calibrations(name, scored)
        passes_follow = name != (None, *self.passes)[-1]
        calls = [
            member.call(
                partial(
                    block_steps.join,
                    scored[member],
                    line,
                    passes_follow,
                    replace(turns[member], described=None, completed=None),
                ),
                steps.context.settings.changed(runs={}),
                rows_memory(member.block, member.rows),
                self._key(name, "join", member.number),
            )
            for member, line in calibrations.items()
        ]
        winners = dict(zip((member.number for member in calibrations), steps.run("Ranking", calls), strict=True))
        report = reporter.report(steps.said, {member.number: line for member, line in calibrations.items()})
        steps.said.clear()
        steps.keep(self._key(name, "report"), {"report": report})
        spent += [kept for member, kept in scored.items() if member not in calibrations]
        self._context.opened_workspace.discard(each for each in spent if each)
        return _Finished(report, {member.number: scored[member] for member in calibrations}, winners)

    def _described(self, name: str | None, known: Kept | None, steps: Steps, reporter: Reporter) -> dict[Member, Turn]:
        turns = {member: Turn(name, member.standings, member in self._sharing) for member in self.members}
        work: dict[Member, Callable[[Desk], Values]] = {}
        if name and known:
            for member, surveyed in self._surveyed(name, known, steps, reporter).items():
                work[member] = partial(block_steps.describe_later, known, surveyed, turns[member])
        else:
            for member, each in zip(self.members, self._searched.blocks, strict=True):
                work[member] = partial(block_steps.describe_first, each.hits, bool(member.databases), turns[member])
        calls = [
            member.call(
                step,
                self._settings(name),
                describing_memory(member.block, None if name else self._most_hits(member), self._residues),
                self._key(name, "describe", member.number) if name else self._first_keys[member.number],
            )
            for member, step in work.items()
        ]
        described = dict(zip(work, steps.run(f"The pass {name}" if name else "Computing features", calls), strict=True))
        for member, kept in described.items() if name else ():
            reporter.searched(member.block, kept)
        return {member: replace(turns[member], described=kept) for member, kept in described.items()}

    def _surveyed(self, name: str, known: Kept, steps: Steps, reporter: Reporter) -> dict[Member, Any]:
        """A block that has a model to itself makes its own survey, as it plans."""
        surveyed: dict[Member, Any] = {member: None for member in self.members if member not in self._sharing}
        groups, calls = [group for group in self.groups if len(group) > 1], []
        for group in groups:
            some = [(each.block, each.standings) for each in group[:: -(-len(group) // _MOST_BLOCKS_SURVEYED)]]
            step = partial(block_steps.survey, name, some, known)
            calls.append(self._group_call(group, step, name, describing_memory(group[0].block, None, self._residues)))
        for group, call, answer in zip(groups, calls, steps.run("Surveying", calls, (NotApplicable,)), strict=True):
            if not reporter.failed(call.runs, answer):
                reporter.heard(call.runs, answer["told"], answer["tables"])
                surveyed |= dict.fromkeys(group, answer["surveyed"])
        return {member: surveyed[member] for member in self.members if member in surveyed}

    def _completed(
        self, turns: dict[Member, Turn], rows: dict[Member, int], earlier: Kept | None, steps: Steps, reporter: Reporter
    ) -> dict[Member, Turn]:
        known = self._known([earlier, *(turn.described for turn in turns.values())]) if len(self.members) > 1 else None
        calls = {}
        for group in self.groups:
            total = sum(rows[member] for member in group if member in turns)
            for member in (member for member in group if member in turns and rows[member]):
                turn, seed = turns[member], self.settings.seed * len(self.members) + member.number
                step = partial(
                    block_steps.complete, known, sampling.SAMPLE_ROWS / total if turn.one_of_many else None, seed, turn
                )
                key = self._key(turn.name, "complete", member.number)
                calls[member] = member.call(
                    step, self._settings(turn.name), rows_memory(member.block, rows[member]), key
                )
        answers = steps.run("Weighing protein evidence", list(calls.values()), (NotApplicable,))
        turns = dict(turns)
        for (member, call), answer in zip(calls.items(), answers, strict=True):
            turns[member] = replace(turns[member], completed=answer)
            if reporter.failed(call.runs, answer):
                del turns[member]
        return turns

    def _scored(
        self, turns: dict[Member, Turn], rows: dict[Member, int], steps: Steps, reporter: Reporter
    ) -> dict[Member, Kept]:
        groups = [own for group in self.groups if (own := [member for member in group if member in turns])]
        trainings = [self._training(group, turns, rows) for group in groups]
        calls = {}
        for group, training, answer in zip(
            groups, trainings, steps.run("Learning", trainings, (NotApplicable,)), strict=True
        ):
            if reporter.failed(training.runs, answer):
                continue
            trained: Trained = answer["trained"]
            reporter.learnt(trained.scored, sum(len(member.block.spectrum_rows) for member in group))
            for member in group:
                turn = turns[member]
                step, key = partial(block_steps.score, trained, turn), self._key(turn.name, "score", member.number)
                calls[member] = member.call(
                    step, self._settings(turn.name), rows_memory(member.block, rows[member]), key
                )
        answers = zip(calls.items(), steps.run("Scoring", list(calls.values()), (NotApplicable,)), strict=True)
        return {member: answer for (member, call), answer in answers if not reporter.failed(call.runs, answer)}

    def _training(self, group: Sequence[Member], turns: dict[Member, Turn], rows: dict[Member, int]) -> Call:
        first, total = turns[group[0]], sum(rows[member] for member in group)
        if first.one_of_many and total:
            step = partial(block_steps.train, [turns[member] for member in group], True)
            return self._group_call(group, step, first.name, training_memory(min(total, sampling.SAMPLE_ROWS)))
        step = partial(block_steps.train, [replace(first, one_of_many=False)], self._searched.decoys_usable)
        return group[0].call(step, self._settings(first.name), training_memory(total))

    def _calibrations(self, name: str | None, scored: dict[Member, Kept]) -> dict[Member, Calibration]:
        """A later pass whose winners are no better than chance has none, and is dropped."""
        calibrations: dict[Member, Calibration] = {}
        for group in ([member for member in group if member in scored] for group in self.groups):
            if group:
                scores, is_decoy = map(
                    np.concatenate, zip(*(scored[each].load("to_calibrate") for each in group), strict=True)
                )
                if not name or finds_anything(scores, is_decoy):
                    calibrations |= dict.fromkeys(group, Calibration.fit(scores, is_decoy))
        return calibrations

    def _known(self, sources: Sequence[Kept | None]) -> Kept:
        known = best_known(each.load("known") for each in sources if each)
        return self._shared(unique_key("known"), known=known)

    def _group_call(
        self, group: Sequence[Member], step: Callable[[Desk], Values], name: str | None, memory: Memory
    ) -> Call:
        settings = self._settings(name).changed(search=covering([member.block.search for member in group]))
        runs = list(dict.fromkeys(run for member in group for run in member.block.searches))
        return Call(step=step, settings=settings, memory=memory, runs=runs, databases=group[0].databases)

    def _settings(self, name: str | None) -> Settings:
        return settings_of_passes(self.settings) if name else self.settings

    def _key(self, name: str | None, step: str, block: int | None = None) -> str:
        return key_of(RESCORING, self._identity, name, step, block)

    def _most_hits(self, member: Member) -> int:
        hits = self._searched.blocks[member.number].hits
        return 0 if isinstance(hits, Evidence) else sum(own.most for own in hits.values())

    def _first_key(self, member: Member) -> str:
        hits = self._searched.blocks[member.number].hits
        if isinstance(hits, Evidence):
            return unique_key(RESCORING)
        options = {kind: tables for kind, tables in self.settings.options.items() if kind != "writer"}
        settings = self.settings.changed(options=options, search=member.block.search).model_dump()
        found = {name: [kept.key for _, kept in own.pieces] for name, own in hits.items()}
        databases = [each.key for each in member.databases]
        code = self.steps.code.fingerprint
        return key_of(RESCORING, code, settings, member.block.identity, databases, found, member in self._sharing)

    def _databases(self, database: Database | None, block: Block) -> tuple[Kept, ...]:
        """Imported decoys may have no twins, or not be in the FASTA. The passes then get their own."""
        if database is None:
            return ()
        databases = [database]
        if self.passes and not database.twins_known:
            targets = database.proteins.take(np.flatnonzero(database.kind == TARGET))
            settings = self.settings.changed(search=block.search, decoys=DecoySettings())
            with self._context.timed("decoys"):
                databases.append(build_database(targets, settings, Notices(quiet=True)))
        return tuple(self._shared(_database_key(each), database=each) for each in databases)

    def _shared(self, key: str, **values: object) -> Kept:
        workspace = self._context.opened_workspace
        return Kept(key, None, values) if self.steps.runner is workspace.here else workspace.shared(key, **values)


def _database_key(database: Database) -> str:
    proteins = database.proteins
    content = fingerprint(proteins.residues, proteins.offsets, database.kind, database.twin)
    return key_of("database", content, proteins.accessions.tolist(), database.aligned)
