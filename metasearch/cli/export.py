"""`metasearch export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from metasearch.cli import options


def command(
    folder: Annotated[Path, Argument(help="A result folder.")],
    write: Annotated[
        str | None, Option(metavar="A,B", help="Formats, such as mzid,pepxml,mztab,msstats,ssl,pin,parquet,report.")
    ] = None,
    design: options.DesignOption = None,
    normalise: options.NormaliseOption = None,
    output: Annotated[Path | None, Option("--output", "-o", help="Where to write.  [default: FOLDER]")] = None,
    overwrite: options.OverwriteOption = False,
    plugin: options.PluginOption = None,
) -> None:
    """Write finished results in other formats, or apply another design, without searching.

    With --design or --no-normalise and without --write, a whole result folder is written."""
    from metasearch.errors import InputError, NotApplicable
    from metasearch.files.atomic import add_to_manifest, check_free, staged_file
    from metasearch.notices import log
    from metasearch.quantifying.stage import with_another_design
    from metasearch.workflows.context import RunContext
    from metasearch.workflows.folders import load_results, save_results
    from metasearch.writing.folder import create_writers, notify_of_unknown_files, run_writer

    context, is_redesigned = RunContext.start(plugins=plugin), design is not None or normalise is not None
    writers = create_writers(options.split_names(write) or (), context.registry, context.settings)
    if not writers and not is_redesigned:
        raise InputError("--write needs the name of a format. `metasearch plugins` lists the writers")
    results, target = load_results(folder), output or folder
    if is_redesigned:
        results = with_another_design(results, str(design.absolute()) if design else "", normalise, context.notify)
    if not writers:
        save_results(results, target, context, overwrite)
        log.info("The results are in %s; open report.html there.", target)
    for writer in writers:
        check_free(target / writer.filename, overwrite)
    if not all(writer.by_default for writer in writers):
        notify_of_unknown_files(results, context.notify)
    for writer in writers:
        try:
            with staged_file(target / writer.filename, overwrite) as staged:
                run_writer(writer, results, staged)
        except NotApplicable as reason:
            raise InputError(f"{writer.filename} cannot be written: {reason}", folder) from None
        add_to_manifest(target, writer.filename)
        log.info("Wrote %s", target / writer.filename)
