"""Measure metasearch, and write each section's tables into docs/benchmarks.md."""

import argparse
import logging
import os
import sys
import time
import traceback
from collections.abc import Mapping
from pathlib import Path

from benchmarks.contents import DEFAULT_SECTIONS, SECTIONS, Section
from benchmarks.page import PAGE, measured_version, replace_tables
from benchmarks.real_runs import data_folder


def remake(sections: Mapping[str, Section], page: Path, version: str) -> list[str]:
    """Replace each section's tables as soon as it ends, and return the names of the sections that failed."""
    failed = []
    for name, section in sections.items():
        print(f"== {name}", flush=True)
        started, processor_before = time.monotonic(), _processor_seconds()
        try:
            tables = section()
            seconds, processor_seconds = time.monotonic() - started, _processor_seconds() - processor_before
            took = f"{seconds:,.0f} s ({processor_seconds:,.0f} processor seconds)"
            note = f"`python -m benchmarks {name}` measured {version} in {took}."
            print(*(table.as_markdown() for table in tables), note, sep="\n\n", flush=True)
            replace_tables(page, name, tables, note)
        except Exception:
            traceback.print_exc()
            failed.append(name)
    return failed


def _processor_seconds() -> float:
    """Return the processor time of this process and of the commands that it has waited for."""
    return sum(os.times()[:4])


def main() -> None:
    """Remake the sections that the command line names, or else the default ones."""
    only_by_name = ", ".join(name for name in SECTIONS if name not in DEFAULT_SECTIONS)
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "sections",
        nargs="*",
        metavar="SECTION",
        help=f"By default: {', '.join(DEFAULT_SECTIONS)}. Only when named: {only_by_name}.",
    )
    names = parser.parse_args().sections or list(DEFAULT_SECTIONS)
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]}; --help lists them")
    data_folder()
    logging.getLogger("metasearch").setLevel(logging.ERROR)  # Hundreds of searches would bury the tables in notices.
    if failed := remake({name: SECTIONS[name] for name in names}, PAGE, measured_version()):
        sys.exit(f"These sections failed, and keep their old tables: {', '.join(failed)}")


if __name__ == "__main__":
    main()
