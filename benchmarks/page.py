"""Replacing a section's tables in docs/benchmarks.md, where they stand between two HTML comments."""

import subprocess
from collections.abc import Sequence
from pathlib import Path

import metasearch
from benchmarks.tables import Table

PAGE = Path(__file__).parents[1] / "docs/benchmarks.md"


def markers(section: str) -> tuple[str, str]:
    """Return the comments that stand before and after a section's tables."""
    return f"<!-- begin {section} -->", f"<!-- end {section} -->"


def has_markers(text: str, section: str) -> bool:
    """Say whether the text has each of the section's two markers exactly once, and in the right order."""
    begin, end = markers(section)
    return text.count(begin) == text.count(end) == 1 and text.index(begin) < text.index(end)


def replace_tables(page: Path, section: str, tables: Sequence[Table], note: str) -> None:
    """Put the tables and a note between the section's markers, and leave the rest of the page as it is."""
    text, (begin, end) = page.read_text(encoding="utf-8"), markers(section)
    if not has_markers(text, section):
        raise ValueError(f"{page} must have {begin} and then {end}, once each")
    block = "\n\n".join([begin, *(table.as_markdown() for table in tables), f"*{note}*", end])
    page.write_text(text.partition(begin)[0] + block + text.partition(end)[2], encoding="utf-8")


def measured_version() -> str:
    """Return the version of metasearch, with the last commit that changed it or its plugins."""

    def git(*arguments: str) -> str:
        command = ["git", *arguments, "--", "metasearch", "plugins"]
        return subprocess.run(command, cwd=PAGE.parents[1], capture_output=True, text=True, check=True).stdout.strip()

    changes = ", with uncommitted changes" if git("status", "--porcelain") else ""
    return f"version {metasearch.__version__} (commit {git('log', '-1', '--format=%h')}{changes})"
