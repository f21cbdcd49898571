"""`metasearch run` and `metasearch combine`, from the user's files to results."""

from collections.abc import Sequence
from pathlib import Path

from metasearch.concluding.details import with_contaminants
from metasearch.concluding.sites.placing import with_sites
from metasearch.concluding.summary import with_inputs, with_notices_and_timings
from metasearch.errors import InputError
from metasearch.importing.imported import Imported, import_results
from metasearch.importing.into_blocks import with_imported_hits
from metasearch.model.proteins import Proteins
from metasearch.model.results import Results
from metasearch.model.settings import Settings
from metasearch.notices import Notices
from metasearch.preparing.contaminants import lacking_contaminants, read_contaminants, with_contaminants_added
from metasearch.preparing.database.own_decoys import database_as_given
from metasearch.preparing.fasta import read_fasta
from metasearch.preparing.given_design import GivenDesign
from metasearch.preparing.reading import ReadRuns, read_runs
from metasearch.quantifying.from_spectra import check_design
from metasearch.quantifying.stage import with_design, with_quantities
from metasearch.rescoring.merging.protein_origins import EMPTY_DATABASE
from metasearch.scheduling.scheduler import Scheduler
from metasearch.searching.coordinator import Searcher
from metasearch.searching.experiment import Experiment, share_database
from metasearch.searching.first_search import add_decoys, search_blocks
from metasearch.searching.trial.by_run import given_searches
from metasearch.workflows.context import RunContext
from metasearch.workflows.engine_trial import with_worthwhile_engines
from metasearch.workflows.identify import identify
from metasearch.workflows.planning import plan_combining, plan_search


def search_files(
    spectra: Sequence[Path],
    fasta: Sequence[Path],
    context: RunContext,
    results: Sequence[Path] = (),
    decoys: Sequence[Path] = (),
    output: Path | None = None,
) -> Results:
    """Search the spectra. `results` and `decoys` are files from other searches, whose hits join those of our engines.
    `output` is the folder in which the results are to be saved, so that its disk can be checked first."""
    _require_result_files(results, decoys)
    given, notify = context.settings, context.notify
    with context.scheduler() as scheduler:
        # Prepare.
        contaminants, design = read_contaminants(given, notify), GivenDesign.read(given.design, notify)
        read, proteins = read_inputs(spectra, fasta, contaminants, given, scheduler)
        design = design.fitted_to({run.name: run.path for run in read.runs}, read.left_out)
        if lacking := lacking_contaminants(proteins, given.search):
            notify(lacking)
        imported = Imported(read.runs, {})
        if results:
            launched = [each.name for each in Searcher(scheduler).engines(given)]
            database = database_as_given(proteins, given.decoys.tag)
            imported = import_results(results, decoys, read.runs, database, launched, given, scheduler)
        plan = plan_search(read.runs, proteins, given, scheduler, imported=imported, output=output)
        check_design(design, plan.searches, plan.settings, scheduler.registry)
        databases = add_decoys(proteins, plan, scheduler)
        # Search.
        plan = with_worthwhile_engines(plan, databases, scheduler)
        experiment = search_blocks(plan, databases, scheduler)
        experiment = with_imported_hits(experiment, imported.with_fixed_mods(plan.searches), scheduler)
        del imported
        found = analyse(experiment, design, scheduler)
    return with_inputs(with_contaminants(found, contaminants), fasta, read.left_out)


def analyse(experiment: Experiment, design: GivenDesign, scheduler: Scheduler) -> Results:
    """The stages that follow the first search, whoever made it."""
    results = identify(experiment, scheduler)  # Merge, features, combine, the later passes, and conclude.
    results = with_sites(with_design(results, design), scheduler, revise_forms=True)
    results = with_quantities(results, scheduler)
    return with_notices_and_timings(results, scheduler)


def combine_files(
    results: Sequence[Path],
    decoys: Sequence[Path],
    spectra: Sequence[Path],
    fasta: Sequence[Path],
    context: RunContext,
    output: Path | None = None,
) -> Results:
    """Rescore the result files of searches that were made elsewhere."""
    given, notify = context.settings, context.notify
    if not (spectra and fasta):
        if given.passes:
            notify("There are no later passes: they search the spectra again, so they need --spectra and --fasta.")
        given = given.changed(passes=())
    with context.scheduler() as scheduler:
        contaminants, design = read_contaminants(given, notify), GivenDesign.read(given.design, notify)
        read = read_runs(spectra, given, scheduler) if spectra else ReadRuns([], {})
        database = database_as_given(read_fasta(fasta, notify), given.decoys.tag, notify) if fasta else EMPTY_DATABASE
        imported = import_results(results, decoys, read.runs, database, (), given, scheduler)
        design = design.fitted_to({run.name: run.path for run in imported.runs}, read.left_out)
        imported = imported.with_fixed_mods(given_searches(imported.runs, given, Notices(quiet=True)))
        plan = plan_combining(imported, database.targets, given, scheduler, output)
        check_design(design, plan.searches, plan.settings, scheduler.registry)
        experiment = Experiment.without_hits(plan, share_database(database, scheduler.workspace))
        experiment = with_imported_hits(experiment, imported, scheduler)
        del imported
        found = analyse(experiment, design, scheduler)
    return with_inputs(with_contaminants(found, contaminants), fasta, read.left_out)


def read_inputs(
    spectra: Sequence[Path], fasta: Sequence[Path], contaminants: Proteins, given: Settings, scheduler: Scheduler
) -> tuple[ReadRuns, Proteins]:
    """Read the FASTA, check that the engines are there, and then read the spectra, which takes longest."""
    if not spectra or not fasta:
        raise InputError("a search needs at least one spectrum file and one FASTA file")
    with scheduler.timed("read"):
        proteins = with_contaminants_added(read_fasta(fasta, scheduler.notify), contaminants, given)
    Searcher(scheduler).check_ready(given)
    return read_runs(spectra, given, scheduler), proteins


def _require_result_files(results: Sequence[Path], decoys: Sequence[Path]) -> None:
    if decoys and not results:
        raise InputError("--decoy gives the decoy half of a search whose target half is given with --result")
    for path in (*results, *decoys):
        if not path.exists():
            raise InputError("no such file", path)
