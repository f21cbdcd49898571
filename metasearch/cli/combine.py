"""`metasearch combine`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from metasearch.cli import options


@options.with_flag_groups
def command(
    *,
    results: Annotated[list[Path], Argument(help="Result files of any engines, or folders of them.")],
    decoy: Annotated[list[Path] | None, Option(help="The result of a separate decoy search. Repeatable.")] = None,
    spectra: Annotated[list[Path] | None, Option(help="A spectrum file that was searched. Repeatable.")] = None,
    fasta: Annotated[list[Path] | None, Option(help="The proteins that were searched. Repeatable.")] = None,
    contaminants: options.ContaminantFlags,
    output: options.OutputOption = Path("metasearch-results"),
    overwrite: options.OverwriteOption = False,
    profile: options.ProfileFlags,
    tolerances: options.ToleranceFlags,
    digest: options.DigestFlags,
    learning: options.LearningFlags,
    quantities: options.QuantityFlags,
    writers: options.WriterFlags,
    resources: options.ResourceFlags,
) -> None:
    """Combine search results that you already have."""
    from metasearch.cli.outcome import finish
    from metasearch.files.atomic import check_free
    from metasearch.workflows.context import RunContext
    from metasearch.workflows.run import combine_files

    overrides = options.collect_overrides(profile, contaminants, tolerances, digest, learning, quantities, writers)
    context = RunContext.start(profile.profile, overrides, resources.resources(), profile.plugin)
    check_free(output, overwrite)
    finish(combine_files(results, decoy or (), spectra or (), fasta or (), context, output), output, context, overwrite)
