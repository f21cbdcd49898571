"""`metasearch convert`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from metasearch.cli import options


@options.with_flag_groups
def command(
    *,
    result: Annotated[Path, Argument(help="A result file of any engine, or a folder of them.")],
    output: Annotated[Path, Option("--output", "-o", help="The table to write.")] = Path("hits.tsv"),
    overwrite: options.OverwriteOption = False,
    profile: options.ProfileFlags,
) -> None:
    """Show any engine's result file as one table, with a row for each hit."""
    from metasearch.files.atomic import check_free, staged_file
    from metasearch.files.tsv import write_tsv
    from metasearch.importing.hit_table import hit_table
    from metasearch.importing.result_files import read_results
    from metasearch.notices import log
    from metasearch.workflows.context import RunContext

    context = RunContext.start(profile.profile, options.collect_overrides(profile), plugins=profile.plugin)
    check_free(output, overwrite)
    found = read_results(result, context.readers(), context.notify)
    with staged_file(output, overwrite) as staged:
        write_tsv(hit_table(found), staged)
    log.info("Wrote %s hits of %s to %s.", f"{len(found.table):,}", found.engine, output)
