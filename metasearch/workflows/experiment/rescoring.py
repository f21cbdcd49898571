"""Each pass in turn: describe every block, train once, score every block, and update what the experiment knows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from metasearch.errors import NotApplicable
from metasearch.model.evidence import Evidence
from metasearch.model.results import FIRST_SEARCH
from metasearch.notices import log
from metasearch.passes.calibration import FoldedCalibration, finds_anything
from metasearch.passes.choice import settings_of_passes
from metasearch.rescoring import sampling
from metasearch.rescoring.known_peptides import best_known
from metasearch.scheduling.store import Kept, unique_key
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment import block_steps
from metasearch.workflows.experiment.block_steps import KeptStandings, Turn
from metasearch.workflows.experiment.members import Experiment, Member, group_call
from metasearch.workflows.experiment.needs import describing_memory, rows_memory, training_memory
from metasearch.workflows.experiment.pass_reports import PassReport, Reporter
from metasearch.workflows.experiment.steps import Call, Memory, Step

_MOST_BLOCKS_SURVEYED = 24


def run_passes(experiment: Experiment, context: RunContext) -> dict[str, PassReport]:
    """The members' standings are brought up to date."""
    with context.on_its_cores():
        reports = {FIRST_SEARCH: _Pass(None, experiment, context).taken()}
    for name in experiment.passes:
        if not context.notify.quiet:
            log.info("Looking for more peptides: the pass %s", name)
        own = replace(context, timings={})
        with context.timed(f"pass {name}"):
            reports[name] = replace(_Pass(name, experiment, own).taken(), timings=own.timings)
    return reports


@dataclass(frozen=True)
class _Finished:
    report: PassReport
    outcomes: Mapping[int, Kept]
    winners: Mapping[int, Kept]


class _Pass:
    def __init__(self, name: str | None, experiment: Experiment, context: RunContext) -> None:
        """`name` is None for the first search."""
        self._name, self._experiment, self._context = name, experiment, context
        self._settings = settings_of_passes(experiment.settings) if name else experiment.settings
        self._steps = replace(experiment.steps, context=context, said=[])
        self._reporter = Reporter(name, experiment.runs)
        self._turns = {member: Turn(name, member.standings, member.one_of_many) for member in experiment.members}
        """Of the blocks that are still in this pass."""
        self._rows: dict[Member, int] = {}
        self._spent: list[Kept] = []

    def taken(self) -> PassReport:
        finished = self._finished_before() or self._carried_out()
        for number, calibration in finished.report.calibrations.items():
            member = self._experiment.members[number]
            outcomes = (*member.standings.outcomes, (finished.outcomes[number], calibration))
            member.standings = KeptStandings(outcomes, finished.winners[number])
        for notice in finished.report.told:
            self._context.notify(notice)
        for notice in finished.report.record["notices"] if finished.report.calibrations else ():
            if notice not in self._context.notify.messages:
                self._context.notify(f"In the pass {self._name}: {notice}")
        return finished.report

    def _finished_before(self) -> _Finished | None:
        find, key = self._steps.find, partial(self._experiment.key, self._name)
        if (kept := find(key("report"))) is None:
            return None
        report: PassReport = kept.load("report")
        found = [{at: own for at in report.calibrations if (own := find(key(step, at)))} for step in ("score", "join")]
        if any(len(by_block) < len(report.calibrations) for by_block in found):
            return None
        if not self._context.notify.quiet:
            log.info("Taken from the cache: the %s.", f"pass {self._name}" if self._name else "first rescoring")
        return _Finished(report, *found)

    def _carried_out(self) -> _Finished:
        earlier = self._known(member.standings.winners for member in self._turns) if self._name else None
        if earlier:
            self._describe_later(earlier)
        else:
            self._describe_first()
        if self._experiment.has_decoys:
            self._complete(earlier)
        scored = self._score()
        calibrations = self._calibrate(scored)
        winners = self._join(scored, calibrations)
        report = self._reporter.report(self._steps.said, {each.number: line for each, line in calibrations.items()})
        self._steps.keep(self._experiment.key(self._name, "report"), {"report": report})
        dropped = [kept for member, kept in scored.items() if member not in calibrations]
        self._context.opened_workspace.discard(self._spent + dropped)
        return _Finished(report, *({each.number: own[each] for each in calibrations} for own in (scored, winners)))

    def _describe_first(self) -> None:
        calls = {}
        for member, turn in self._turns.items():
            hits = member.searched.hits
            most = 0 if isinstance(hits, Evidence) else sum(own.most for own in hits.values())
            step = partial(block_steps.describe_first, hits, bool(member.databases), turn)
            calls[member] = self._call(member, step, "describe", self._describing_memory(member, most))
        self._describe("Computing features", calls)
        if not (rows := sum(self._rows.values())):
            self._reporter.tell(
                "No engine matched any spectrum. Check the FASTA, the tolerances and the modifications."
            )
        elif self._experiment.has_decoys:
            log.info("Learning from %s candidates", f"{rows:,}")

    def _describe_later(self, known: Kept) -> None:
        calls = {}
        for member, surveyed in self._survey(known).items():
            step = partial(block_steps.describe_later, known, surveyed, self._turns[member])
            calls[member] = self._call(member, step, "describe", self._describing_memory(member, None))
        for member, kept in self._describe(f"The pass {self._name}", calls).items():
            self._reporter.searched(member.block, kept)
        self._turns = {member: turn for member, turn in self._turns.items() if self._rows.get(member)}

    def _describe(self, doing: str, calls: Mapping[Member, Call]) -> dict[Member, Kept]:
        described = self._run(doing, calls)
        self._spent += described.values()
        for member, kept in described.items():
            self._turns[member], self._rows[member] = replace(self._turns[member], described=kept), kept.load("rows")
        return described

    def _survey(self, known: Kept) -> dict[Member, Any]:
        """A block that has a model to itself makes its own survey, as it plans."""
        assert self._name is not None
        surveyed: dict[Member, Any] = {member: None for member in self._turns if not member.one_of_many}
        calls = {}
        for group in (group for group in self._groups() if group[0].one_of_many):
            some = [(each.block, each.standings) for each in group[:: -(-len(group) // _MOST_BLOCKS_SURVEYED)]]
            step = partial(block_steps.survey, self._name, some, known)
            calls[group] = group_call(group, step, self._settings, self._describing_memory(group[0], None))
        for group, answer in self._run("Surveying", calls).items():
            self._reporter.heard(calls[group].runs, answer["told"], answer["tables"])
            surveyed |= dict.fromkeys(group, answer["surveyed"])
        return {member: surveyed[member] for member in self._turns if member in surveyed}

    def _complete(self, earlier: Kept | None) -> None:
        count = len(self._experiment.members)
        known = self._known([earlier, *(turn.described for turn in self._turns.values())]) if count > 1 else None
        calls = {}
        for group in self._groups():
            total = sum(self._rows[member] for member in group)
            for member in (member for member in group if self._rows[member]):
                share = sampling.SAMPLE_ROWS / total if member.one_of_many else None
                seed = self._settings.seed * count + member.number
                step = partial(block_steps.complete, known, share, seed, self._turns[member])
                calls[member] = self._call(member, step, "complete", rows_memory(member.block, self._rows[member]))
        completed = self._run("Weighing protein evidence", calls)
        self._spent += completed.values()
        staying = (member for member in self._turns if member in completed or member not in calls)
        self._turns = {member: replace(self._turns[member], completed=completed.get(member)) for member in staying}

    def _score(self) -> dict[Member, Kept]:
        calls = {}
        for group, answer in self._run("Learning", {group: self._training(group) for group in self._groups()}).items():
            self._reporter.learnt(answer["trained"].scored, sum(len(member.block.spectrum_rows) for member in group))
            for member in group:
                step = partial(block_steps.score, answer["trained"], self._turns[member])
                calls[member] = self._call(member, step, "score", rows_memory(member.block, self._rows[member]))
        return self._run("Scoring", calls)

    def _training(self, group: Sequence[Member]) -> Call:
        turns, rows = [self._turns[member] for member in group], sum(self._rows[member] for member in group)
        if group[0].one_of_many and rows:
            memory = training_memory(min(rows, sampling.SAMPLE_ROWS))
            return group_call(group, partial(block_steps.train_on_sample, turns), self._settings, memory)
        step = partial(block_steps.train_alone, turns[0], self._experiment.has_decoys)
        return group[0].call(step, self._settings, memory=training_memory(rows))

    def _calibrate(self, scored: Mapping[Member, Kept]) -> dict[Member, FoldedCalibration]:
        """A later pass whose winners are no better than chance has no calibration, and is dropped."""
        self._turns = {member: self._turns[member] for member in scored}
        calibrations: dict[Member, FoldedCalibration] = {}
        for group in self._groups():
            by_block = [scored[member].load("to_calibrate") for member in group]
            scores, is_decoy, folds = map(np.concatenate, zip(*by_block, strict=True))
            if not self._name or finds_anything(scores, is_decoy):
                calibrations |= dict.fromkeys(group, FoldedCalibration.fit(scores, is_decoy, folds))
        return calibrations

    def _join(
        self, scored: Mapping[Member, Kept], calibrations: Mapping[Member, FoldedCalibration]
    ) -> dict[Member, Kept]:
        passes_follow, calls = self._name != (None, *self._experiment.passes)[-1], {}
        for member, calibration in calibrations.items():
            step = partial(block_steps.join, scored[member], calibration, passes_follow, member.standings)
            calls[member] = self._call(member, step, "join")
        return self._run("Ranking", calls)

    def _groups(self) -> list[tuple[Member, ...]]:
        present = (tuple(member for member in group if member in self._turns) for group in self._experiment.groups)
        return [group for group in present if group]

    def _known(self, sources: Iterable[Kept | None]) -> Kept:
        return self._steps.shared(unique_key("known"), known=best_known(each.load("known") for each in sources if each))

    def _call(self, member: Member, step: Step, kind: str, memory: Memory | None = None) -> Call:
        return member.call(step, self._settings, self._experiment.key(self._name, kind, member.number), memory)

    def _describing_memory(self, member: Member, rows: int | None) -> Memory:
        return describing_memory(member.block, rows, self._experiment.residues)

    def _run(self, doing: str, calls: Mapping[Any, Call]) -> dict[Any, Any]:
        """The answers, but for those that leave a later pass out."""
        answers = self._steps.run(doing, list(calls.values()), (NotApplicable,) if self._name else ())
        for call, answer in zip(calls.values(), answers, strict=True):
            if isinstance(answer, NotApplicable):
                self._reporter.tell(block_steps.left_out(self._name, answer), call.runs)
        return {
            who: answer for who, answer in zip(calls, answers, strict=True) if not isinstance(answer, NotApplicable)
        }
