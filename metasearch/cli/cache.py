"""`metasearch cache`."""

from pathlib import Path
from typing import Annotated

from typer import Option, echo


def command(
    cache_dir: Annotated[Path | None, Option(help="The cache, if not the usual one.")] = None,
    clear: Annotated[bool, Option("--clear", help="Remove what is cached.")] = False,
    unused_for: Annotated[
        float | None, Option(metavar="DAYS", min=0, help="With --clear: only those that no run has used for so long.")
    ] = None,
) -> None:
    """Show or clear the cache of finished work."""
    from metasearch.cli.console import print_table, printable
    from metasearch.errors import InputError
    from metasearch.files.work_folders import remove_abandoned
    from metasearch.notices import Notices
    from metasearch.scheduling.cache import Cache, cache_folder, cache_limit, shared_job_folder

    if unused_for is not None and not clear:
        raise InputError("--unused-for goes with --clear")
    root = cache_folder(cache_dir)
    cache = Cache(root, Notices())
    if clear:
        entries, size = cache.clear(unused_for or 0)
        folders = remove_abandoned() + remove_abandoned(shared_job_folder(cache_dir))
        echo(f"Removed {entries:,} entries ({_megabytes(size)} MB) and {folders:,} folders left by killed runs.")
    usage = cache.usage()
    total = sum(size for _, size in usage.values())
    echo(printable(f"The cache in {root} " + (f"holds {_megabytes(total)} MB." if usage else "is empty.")))
    echo(f"It is kept under {cache_limit() / 1e9:g} GB; METASEARCH_CACHE_GB sets another limit.")
    if usage:
        rows = [(engine, entries, _megabytes(size)) for engine, (entries, size) in usage.items()]
        print_table(["kind", "entries", "MB"], rows)


def _megabytes(size: int) -> float:
    return round(size / 1e6, 1)
