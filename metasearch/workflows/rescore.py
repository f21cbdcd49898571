"""From the engines' hits to results: merge, features, combine, the later passes, conclude and quantify."""

from metasearch.model.evidence import Evidence
from metasearch.model.results import Results, amended
from metasearch.scheduling.budget import give_memory_back
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment.conclusion import conclude
from metasearch.workflows.experiment.first_search import Searched
from metasearch.workflows.experiment.measuring import with_best_forms
from metasearch.workflows.experiment.members import Experiment
from metasearch.workflows.experiment.needs import tell_if_over_budget
from metasearch.workflows.experiment.rescoring import run_passes
from metasearch.workflows.quantify import GivenDesign, with_quantities


def rescore(
    found: Searched | Evidence, context: RunContext, *, only_to_count: bool = False, design: GivenDesign | None = None
) -> Results:
    """`only_to_count` leaves out the sites, the quantities, and the tables that would go to disk. The `design`
    has been fitted to the runs."""
    if isinstance(found, Evidence):
        context = context.changed(search=found.search, runs={})
        tell_if_over_budget(len(found.spectra), context)
        found = Searched.of(found)
    context = context.changed(database_slices={**context.settings.database_slices, **found.record.slices})
    with context.opened() as context:
        experiment = Experiment(found, context)
        reports = run_passes(experiment, context)
        with context.timed("confidence"):
            results = conclude(found, experiment, reports, context, only_to_count)
        del experiment
        if not only_to_count:
            designed = (design or GivenDesign("", context.notify)).summary(
                {run: results.search_of(run) for run in found.run_sizes}
            )
            results = amended(results, summary=results.summary | designed)
            results = with_quantities(with_best_forms(results, context), context)
    give_memory_back()
    return brought_up_to_date(results, context)


def brought_up_to_date(results: Results, context: RunContext) -> Results:
    """With the notices and timings that have come since."""
    notices = list(dict.fromkeys([*results.summary["notices"], *context.notify.messages]))
    timings = {**results.summary["timings"], **context.timings}
    return amended(results, summary=results.summary | {"notices": notices, "timings": timings})
