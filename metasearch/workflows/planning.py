"""The prepare stage's last part: from runs and the user's settings to blocks and settings that leave nothing open."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from metasearch.importing.imported import Imported
from metasearch.importing.settings import searches_shown_by
from metasearch.model.proteins import Proteins
from metasearch.model.run_settings import with_run_settings
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.notices import Notices
from metasearch.passes.choice import choose_passes, needing_everything
from metasearch.preparing.blocks import cut_into_blocks
from metasearch.preparing.database.decoys import targets_only
from metasearch.preparing.runs import Run
from metasearch.scheduling.scheduler import Scheduler
from metasearch.searching.coordinator import Searcher
from metasearch.searching.engines import ChosenEngine
from metasearch.searching.experiment import SearchPlan
from metasearch.searching.room import Workload, require_room
from metasearch.searching.trial.by_run import given_searches, infer_searches

Searches = Mapping[str, SearchSettings]


def plan_search(
    runs: Sequence[Run],
    proteins: Proteins,
    given: Settings,
    scheduler: Scheduler,
    *,
    imported: Imported | None = None,
    output: Path | None = None,
    other_methods: Sequence[Settings] = (),
) -> SearchPlan:
    """Plan a search by our engines, with the open settings inferred by a trial search of each run.

    `output` is the folder for the results, whose disk is checked. `other_methods` are further settings under which the
    same search will be rescored.
    """
    targets, engines = targets_only(proteins, given, Notices(quiet=True)), Searcher(scheduler).engines(given)
    infer = partial(infer_searches, runs, targets=targets, seed=given.seed, scheduler=scheduler)
    return _plan(imported or Imported(runs, {}), targets, engines, infer, given, other_methods, output, scheduler)


def plan_combining(
    imported: Imported, targets: Proteins, given: Settings, scheduler: Scheduler, output: Path | None
) -> SearchPlan:
    """Plan the rescoring of result files, with the open settings inferred from their best hits."""

    def infer(searches: Searches) -> Searches:
        hits = {name: engine.hits_by_main_score() for name, engine in imported.engines.items()}
        return searches_shown_by(hits, imported.runs, searches, scheduler.notify)

    return _plan(imported, targets, [], infer, given, (), output, scheduler)


def _plan(
    imported: Imported,
    targets: Proteins,
    engines: Sequence[ChosenEngine],
    infer: Callable[[Searches], Searches],
    given: Settings,
    other_methods: Sequence[Settings],
    output: Path | None,
    scheduler: Scheduler,
) -> SearchPlan:
    runs, engines_by_run = imported.runs, imported.engines_by_run()
    searches = given_searches(runs, given, scheduler.notify)
    settings = choose_passes(given, Searcher(scheduler)).recorded_in(given)
    plugins = (name for each in (settings, *other_methods) for name in needing_everything(each, scheduler.registry))
    work = Workload(
        runs=runs,
        blocks=cut_into_blocks(runs, searches, engines_by_run, imported.block_size),
        targets=targets,
        settings=settings,
        engines=engines,
        imported_hits=imported.hit_count,
        needing_everything=list(dict.fromkeys(plugins)),
    )
    require_room(work, scheduler, output)
    with scheduler.timed("infer"):
        inferred = infer(searches)
    blocks = cut_into_blocks(runs, inferred, engines_by_run, None if work.needing_everything else imported.block_size)
    return SearchPlan(runs, blocks, with_run_settings(settings, inferred))
