"""`metasearch show`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from metasearch.cli import options

_WRITER = "evidence"


def command(
    folder: Annotated[Path, Argument(help="A result folder.")],
    queries: Annotated[list[str], Argument(metavar="QUERY", help="Accessions, gene names or peptide sequences.")],
    output: Annotated[Path, Option("--output", "-o", help="The page to write.")] = Path("evidence.html"),
    overwrite: options.OverwriteOption = False,
) -> None:
    """Show all the evidence for some proteins, genes or peptides on one page."""
    from metasearch.files.atomic import staged_file
    from metasearch.notices import log
    from metasearch.workflows.context import RunContext
    from metasearch.workflows.folders import load_results
    from metasearch.writing.folder import run_writer

    writer = RunContext.start(overrides={f"options.writer.{_WRITER}.queries": queries}).create("writer", _WRITER)
    with staged_file(output, overwrite) as staged:
        run_writer(writer, load_results(folder), staged)
    log.info("Wrote %s", output)
