"""Whole runs, from the user's files to results."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from metasearch.concluding.details import with_contaminants
from metasearch.errors import InputError
from metasearch.model.proteins import Proteins
from metasearch.model.results import Results, amended
from metasearch.model.run_settings import search_with
from metasearch.model.spectra import Spectra
from metasearch.passes.choice import with_passes_settled
from metasearch.preparing.contaminants import lacking_contaminants, read_contaminants, with_added
from metasearch.preparing.fasta import read_fasta
from metasearch.preparing.importing.evidence import add_results, import_results
from metasearch.preparing.importing.queries import Source
from metasearch.workflows import stages
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment.blocks import Run, load_shares
from metasearch.workflows.experiment.engine_trial import with_worthwhile_engines
from metasearch.workflows.experiment.first_search import search_blocks, settle_runs
from metasearch.workflows.experiment.reading import Inputs, read_runs
from metasearch.workflows.gather import gather_evidence, with_one_search
from metasearch.workflows.quantify import GivenDesign
from metasearch.workflows.rescore import rescore


def read_inputs(spectra: Sequence[Path], fasta: Sequence[Path], context: RunContext) -> tuple[Spectra, Proteins]:
    """All in memory."""
    proteins = _read_proteins(spectra, fasta, context)
    return stages.read_spectra(spectra, context), proteins


def read_experiment(spectra: Sequence[Path], fasta: Sequence[Path], context: RunContext) -> tuple[Inputs, Proteins]:
    """The context must have been opened."""
    proteins = _read_proteins(spectra, fasta, context)
    context.searcher().check_ready(context.settings)
    with context.timed("read"):
        return read_runs(spectra, context), proteins


def search_runs(
    runs: Sequence[Run],
    proteins: Proteins,
    context: RunContext,
    output: Path | None = None,
    design: GivenDesign | None = None,
) -> Results:
    """`output` is where the results are to be saved, so that its disk can be checked first."""
    blocks, context = settle_runs(runs, proteins, context, output)
    if design:
        settings = context.settings
        design.check(
            {run.name: search_with([run.name] * (run.name in settings.runs), settings) for run in runs}, context
        )
    context = with_worthwhile_engines(blocks, proteins, context)
    searched = search_blocks(runs, blocks, proteins, context)
    del blocks
    return rescore(searched, context.changed(engines=searched.engines), design=design)


def search_files(
    spectra: Sequence[Path],
    fasta: Sequence[Path],
    context: RunContext,
    results: Sequence[Path] = (),
    decoys: Sequence[Path] = (),
    output: Path | None = None,
) -> Results:
    """`results` and `decoys` are files from other searches, to go beside the engines that are launched."""
    if decoys and not results:
        raise InputError("--decoy gives the decoy half of a search whose target half is given with --result")
    for path in (*results, *decoys):
        if not path.exists():
            raise InputError("no such file", path)
    with context.opened() as context:
        contaminants = read_contaminants(context.settings, context.notify)
        design = GivenDesign(context.settings.design, context.notify)
        inputs, proteins = read_experiment(spectra, fasta, context)
        design.fit({run.name: run.file.path for run in inputs.runs}, inputs.left_out)
        if lacking := lacking_contaminants(proteins, context.settings.search):
            context.notify(lacking)
        sources = stages.read_results(results, decoys, context) if results else []
        if sources or any(each.engine.own_database for each in context.searcher().engines(context.settings)):
            found = _beside_other_searches(inputs.runs, proteins, sources, context, design)
        else:
            found = search_runs(inputs.runs, proteins, context, output, design)
    return _with_inputs(found, fasta, contaminants, inputs.left_out)


def combine_files(
    results: Sequence[Path], decoys: Sequence[Path], spectra: Sequence[Path], fasta: Sequence[Path], context: RunContext
) -> Results:
    context = with_one_search(context)
    if spectra and fasta:
        context = replace(context, settings=with_passes_settled(context.settings, context.searcher()))
    elif context.settings.passes:
        context.notify("There are no later passes: they search the spectra again, so they need --spectra and --fasta.")
        context = context.changed(passes=())
    contaminants = read_contaminants(context.settings, context.notify)
    design = GivenDesign(context.settings.design, context.notify)
    given = stages.read_spectra(spectra, context) if spectra else None
    sources = stages.read_results(results, decoys, context)
    with context.timed("read"):
        proteins = read_fasta(fasta, context.notify) if fasta else None
        evidence = import_results(sources, given, proteins, context.settings, context.notify)
    known = evidence.spectra.files
    design.fit(
        {run: known[run].path if run in known else run for run in (*known, *evidence.spectra.table["run"].unique())}
    )
    design.check(dict.fromkeys(evidence.spectra.table["run"].unique(), evidence.search), context)
    return _with_inputs(rescore(evidence, context, design=design), fasta, contaminants, {})


def _beside_other_searches(
    runs: Sequence[Run], proteins: Proteins, sources: Sequence[Source], context: RunContext, design: GivenDesign
) -> Results:
    """Hits that come with their own labels are checked against all the spectra, so these are held at once."""
    if len(impressions := {run.impression: run.name for run in reversed(runs) if run.impression}) > 1:
        listed = "; ".join(f"{name}: {impression}" for impression, name in impressions.items())
        context.notify(f"The runs differ ({listed}), but beside a server or --result they share one set of settings.")
    spectra = load_shares([share for run in runs for share in run.shares])
    spectra = replace(spectra, files={run.name: run.file for run in runs})
    evidence, context = gather_evidence(spectra, proteins, context)
    design.check({run.name: evidence.search for run in runs}, context)
    if sources:
        evidence = add_results(evidence, sources, context.settings.decoys.tag, context.notify)
    return rescore(evidence, context, design=design)


def _read_proteins(spectra: Sequence[Path], fasta: Sequence[Path], context: RunContext) -> Proteins:
    if not spectra or not fasta:
        raise InputError("a search needs at least one spectrum file and one FASTA file")
    with context.timed("read"):
        proteins = read_fasta(fasta, context.notify)
        return with_added(proteins, read_contaminants(context.settings, context.notify), context.settings)


def _with_inputs(results: Results, fasta: Sequence[Path], contaminants: Proteins, left_out: dict[str, str]) -> Results:
    results = with_contaminants(results, contaminants) if len(contaminants) else results
    named = {"fasta": [path.name for path in fasta], "runs_left_out": left_out}
    return amended(results, summary=results.summary | named)
