"""A pass that has ended: saving it for a later command, and taking it from the cache."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from metasearch.notices import Notices, log
from metasearch.passes.block_state import BlockState, PassResult
from metasearch.passes.current_pass import CurrentPass, runs_of
from metasearch.passes.report import PassReport


@dataclass(frozen=True)
class FinishedPass:
    name: str
    report: PassReport
    results: Mapping[int, PassResult]
    """By the block's number. Blocks in which the pass was left out, or found nothing, are missing."""

    def applied_to(self, states: Sequence[BlockState]) -> list[BlockState]:
        return [state.after(self.results[state.number]) if state.number in self.results else state for state in states]

    def give_notices(self, notify: Notices) -> None:
        for notice in self.report.notices:
            notify(notice)
        for notice in self.report.step_notices if self.results else ():
            if notice not in notify.messages:
                notify(f"In the pass {self.name}: {notice}")


def finish(
    results: Mapping[BlockState, PassResult], states: Sequence[BlockState], current: CurrentPass
) -> FinishedPass:
    """Save the pass, and delete the answers of its steps that its results do not need."""
    report, workspace = current.log.report(runs_of(tuple(states)), bool(results)), current.scheduler.workspace
    finished = FinishedPass(current.name, report, {state.number: own for state, own in results.items()})
    workspace.add_to_cache(workspace.store.save(current.key, finished))
    needed = {stored.key for own in results.values() for stored in (own.matches, own.winners)}
    workspace.discard(key for key in current.log.step_keys if key not in needed)
    return finished


def finished_before(current: CurrentPass) -> FinishedPass | None:
    """The pass as an earlier command finished it, if the cache still has all of it."""
    find = current.scheduler.workspace.find_in_cache
    if (stored := find(current.key)) is None:
        return None
    finished: FinishedPass = stored.load()
    if not all(find(own.matches.key) and find(own.winners.key) for own in finished.results.values()):
        return None
    if not current.scheduler.notify.quiet:
        log.info("Taken from the cache: the %s.", "first rescoring" if current.is_first else f"pass {current.name}")
    return finished
