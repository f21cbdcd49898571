"""`metasearch audit`."""

from pathlib import Path
from typing import Annotated

from typer import Option, echo

from metasearch.cli import options


@options.with_flag_groups
def command(
    *,
    spectra: options.SpectraArgument,
    fasta: options.FastaOption,
    contaminants: options.ContaminantFlags,
    output: options.OutputOption = Path("metasearch-audit"),
    overwrite: options.OverwriteOption = False,
    repeats: Annotated[int, Option(min=1, help="How many seeds to try, starting at --seed.")] = 3,
    profile: options.ProfileFlags,
    tolerances: options.ToleranceFlags,
    digest: options.DigestFlags,
    engines: options.EngineFlags,
    learning: options.LearningFlags,
    resources: options.ResourceFlags,
) -> None:
    """Measure the true error rate of a search by entrapment."""
    from metasearch.auditing import estimate
    from metasearch.auditing.outputs import as_percentages, write_audit
    from metasearch.cli.console import print_table
    from metasearch.files.atomic import check_free, staged_folder
    from metasearch.notices import log
    from metasearch.workflows.audit import audit_files
    from metasearch.workflows.context import RunContext

    overrides = options.collect_overrides(profile, contaminants, tolerances, digest, engines, learning)
    context = RunContext.start(profile.profile, overrides, resources.resources(), profile.plugin)
    check_free(output, overwrite)
    trials = audit_files(spectra, fasta, context, repeats)
    estimates = estimate.estimate_error(trials.counts)
    doubts = estimate.doubtful_passes(estimate.estimate_by_pass(trials.by_pass), trials.settings.fdr)
    for doubt in doubts + estimate.doubtful_parts(estimate.estimate_by_part(trials.by_part), trials.settings.fdr):
        context.notify(doubt)
    with staged_folder(output, overwrite) as staged:
        write_audit(trials, estimates, context.notify.messages, staged)
    table = as_percentages(estimates).drop(columns="decoys").astype(object).fillna("")
    print_table(
        list(table),
        table.to_numpy().tolist(),
        f"Entrapment, pooled over {repeats} seeds" if repeats > 1 else "Entrapment",
    )
    echo(estimate.verdict(estimates, trials.settings.fdr)[1])
    log.info("The audit is in %s; open audit.html there.", output)
