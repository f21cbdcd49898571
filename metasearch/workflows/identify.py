"""From the hits of the first search to identified peptides and proteins. `run`, `combine` and `audit` share it."""

from collections.abc import Sequence
from dataclasses import replace

from metasearch.concluding.conclusion import conclude
from metasearch.model.results import Results
from metasearch.notices import log
from metasearch.passes.block_state import BlockState
from metasearch.passes.current_pass import CurrentPass, first_states
from metasearch.passes.describing import add_late_features, merge_first_hits
from metasearch.passes.finished import FinishedPass, finish, finished_before
from metasearch.passes.scoring import calibrate, compete, score, train
from metasearch.passes.searching_again import search_again
from metasearch.scheduling.scheduler import Scheduler
from metasearch.searching.experiment import Experiment


def identify(experiment: Experiment, scheduler: Scheduler, *, with_candidates: bool = True) -> Results:
    """Rescore the first search, make the later passes, and work out the error rates."""
    first, states = CurrentPass.first(experiment, scheduler), first_states(experiment, scheduler)
    finished = _run_pass(states, first)
    states, reports = finished.applied_to(states), {first.name: finished.report}
    for current in map(first.later, experiment.settings.passes or ()):
        if not scheduler.notify.quiet:
            log.info("Looking for more peptides: the pass %s", current.name)
        with scheduler.timed(f"pass {current.name}"):
            finished = _run_pass(states, current)
        states = finished.applied_to(states)
        reports[current.name] = replace(finished.report, timings=current.scheduler.timings)
    return conclude(experiment, states, reports, first.scheduler, with_candidates)


def _run_pass(states: Sequence[BlockState], current: CurrentPass) -> FinishedPass:
    if (finished := finished_before(current)) is None:
        candidates = merge_first_hits(states, current) if current.is_first else search_again(states, current)
        described = add_late_features(candidates, states, current)
        models = train(described, current)
        scored = score(described, models, current)
        results = compete(scored, calibrate(scored, current), current)
        finished = finish(results, states, current)
    finished.give_notices(current.scheduler.notify)
    return finished
