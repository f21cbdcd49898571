"""The command that writes the benchmarks' tables into the manual. Nothing is measured here."""

import re

import pytest

from benchmarks.__main__ import remake
from benchmarks.contents import SECTIONS
from benchmarks.page import PAGE, has_markers, replace_tables
from benchmarks.tables import Table

TEXT = "Before.\n\n<!-- begin a -->\nold a\n<!-- end a -->\n\nBetween.\n\n<!-- begin a-b -->\nold b\n<!-- end a-b -->\n"
TABLE = Table(["run", "peptides", "error"], [["first", 8935.6, "1.0% ± 0.1"]])
MARKDOWN = "| run | peptides | error |\n|---|--:|--:|\n| first | 8,936 | 1.0% ± 0.1 |"


@pytest.fixture
def page(tmp_path):
    path = tmp_path / "benchmarks.md"
    path.write_text(TEXT, encoding="utf-8")
    return path


def test_only_the_text_between_the_markers_is_replaced(page):
    for note in "An earlier note.", "A note.":
        replace_tables(page, "a", [TABLE, TABLE], note)
    assert page.read_text(encoding="utf-8") == TEXT.replace("old a", f"\n{MARKDOWN}\n\n{MARKDOWN}\n\n*A note.*\n")


@pytest.mark.parametrize("text", ["No markers.", "<!-- begin a -->", "<!-- end a --><!-- begin a -->", TEXT + TEXT])
def test_a_page_with_wrong_markers_is_left_alone(page, text):
    page.write_text(text, encoding="utf-8")
    with pytest.raises(ValueError, match="begin a"):
        replace_tables(page, "a", [TABLE], "A note.")
    assert page.read_text(encoding="utf-8") == text


def raises():
    raise RuntimeError("no data")


def returns_a_short_row():
    return [Table(["run", "peptides"], [["first"]])]


@pytest.mark.parametrize("failing", [raises, returns_a_short_row])
def test_a_failing_section_keeps_its_table_and_does_not_stop_the_next(page, failing):
    assert remake({"a": failing, "a-b": lambda: [TABLE]}, page, "version 9 (commit abc)") == ["a"]
    text = page.read_text(encoding="utf-8")
    assert "old a" in text and "old b" not in text and MARKDOWN in text
    assert re.search(r"benchmarks a-b` measured version 9 \(commit abc\) in \d+ s", text)


def test_the_manual_has_markers_for_every_section_and_no_others():
    text = PAGE.read_text(encoding="utf-8")
    assert [name for name in SECTIONS if not has_markers(text, name)] == []
    assert set(re.findall(r"<!-- begin (\S+) -->", text)) == set(SECTIONS)
