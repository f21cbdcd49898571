"""Checks for passes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import get_args

import numpy as np

from metasearch.errors import NotApplicable
from metasearch.host.kinds.later_pass import Pass, Queries
from metasearch.model.database import Database
from metasearch.model.resources import Resources
from metasearch.model.settings import Widenable
from metasearch.notices import Notices
from metasearch.passes.best_matches import BestMatches, PassMatches
from metasearch.passes.calibration import FoldedCalibration
from metasearch.passes.pass_inputs import PassInputs
from metasearch.passes.rounds import PassSearch
from metasearch.preparing.database.decoys import build_database
from metasearch.rescoring.known_peptides import known_peptides, protein_support
from metasearch.rescoring.merging.merge import merge
from metasearch.searching.coordinator import Searcher
from metasearch.searching.engines import quick_engines
from metasearch.simulation.run import Recipe, simulate
from metasearch.testing.verdict import checking, require
from metasearch.workflows.context import RunContext

_RECIPE = Recipe(
    spectra=500, proteins=150, present_proteins=80, signal=0.7, coisolated_share=0.5, semi_share=0.05,
    unexpected_mods=("Phospho@STY",),
)  # fmt: skip


def check_pass(plugin: type[Pass] | Pass) -> None:
    """Check a pass plugin on a simulated run, and raise ConformanceError if it fails.

    It must ask for searches that can be made, and for the same ones each time. It must change nothing that it is shown,
    and widen no setting that the user has fixed.
    """
    best, database, context = _first_search()
    with checking("pass", plugin) as later, context.scheduler() as scheduler:
        so_far = best.so_far()
        search = PassSearch.of(later, so_far, database, Searcher(scheduler), context.settings)
        support = protein_support(known_peptides(best.placed_in(database)), database)

        def asked(widen: Sequence[str]) -> list[Queries]:
            own = replace(search, settings=context.settings.changed(widen=tuple(widen)))
            inputs = PassInputs(later, so_far, support, own, context.notify, lambda name, table: None)
            return inputs.queries(inputs.survey())

        before = search.spectra.take(np.arange(len(search.spectra)))
        queries = asked(get_args(Widenable))
        untouched = before.table.equals(search.spectra.table) and np.array_equal(
            before.intensity, search.spectra.intensity
        )
        require(untouched and np.array_equal(before.mz, search.spectra.mz), "changes the spectra that it is shown")
        require(queries, "asks for no search, in a sample that has co-isolated, modified and semi-specific peptides")
        again = asked(get_args(Widenable))
        require(len(again) == len(queries) and all(map(_same, queries, again)), "asks for other searches a second time")
        with suppress(NotApplicable):
            asked(())
        require(search.once(queries) is not None, "asks only for spectra that have no peaks, or for no proteins")


def _same(first: Queries, second: Queries) -> bool:
    arrays = (
        np.array_equal(getattr(first, name), getattr(second, name)) for name in ("spectra", "precursor_mz", "proteins")
    )
    return first.search == second.search and first.charge == second.charge and all(arrays)


@cache
def _first_search() -> tuple[BestMatches, Database, RunContext]:
    """Search a simulated run. Return its matches, ranked by the engine's own score, with the database and the
    context."""
    run, context = simulate(_RECIPE), RunContext.start(resources=Resources(jobs=1, cache=False))
    engines = quick_engines(context.registry, context.settings)[:1]
    context = replace(context.changed(engines=engines), notify=Notices(quiet=True))
    database = build_database(run.proteins, context.settings, context.notify)
    with context.scheduler() as scheduler, scheduler.timed("search"):
        evidence = Searcher(scheduler).search(run.spectra, database, context.settings)
    merged = merge(evidence, context.settings, context.notify)
    matches = PassMatches.of_first(merged, merged.candidates.main_score(engines[0]))
    calibrated = replace(matches, calibration=FoldedCalibration.fit(*matches.to_calibrate()))
    return BestMatches.of_first(calibrated), database, context
