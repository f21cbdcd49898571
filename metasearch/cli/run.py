"""`metasearch run`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from metasearch.cli import options


@options.with_flag_groups
def command(
    *,
    spectra: options.SpectraArgument,
    fasta: options.FastaOption,
    contaminants: options.ContaminantFlags,
    output: options.OutputOption = Path("metasearch-results"),
    overwrite: options.OverwriteOption = False,
    profile: options.ProfileFlags,
    tolerances: options.ToleranceFlags,
    digest: options.DigestFlags,
    engines: options.EngineFlags,
    result: Annotated[list[Path] | None, Option(help="A result file to add to the engines' answers.")] = None,
    decoy: Annotated[list[Path] | None, Option(help="The separate decoy search of a --result.")] = None,
    learning: options.LearningFlags,
    quantities: options.QuantityFlags,
    writers: options.WriterFlags,
    resources: options.ResourceFlags,
) -> None:
    """Search spectra with several engines and combine their answers."""
    from metasearch.cli.outcome import finish
    from metasearch.files.atomic import check_free
    from metasearch.workflows.context import RunContext
    from metasearch.workflows.run import search_files
    from metasearch.writing.folder import create_writers

    overrides = options.collect_overrides(
        profile, contaminants, tolerances, digest, engines, learning, quantities, writers
    )
    context = RunContext.start(profile.profile, overrides, resources.resources(), profile.plugin)
    check_free(output, overwrite)
    create_writers(context.settings.writers, context.registry, context.settings)
    finish(search_files(spectra, fasta, context, result or (), decoy or (), output), output, context, overwrite)
