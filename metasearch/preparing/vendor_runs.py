"""Recognising, by their names, the vendors' raw files and folders that no bundled reader can read."""

from pathlib import Path

_CONVERT = "Convert it to mzML, with msconvert for example"
_BY_PART = {
    "acqdata": "an Agilent run", "_func001.dat": "a Waters run", "analysis.baf": "a Bruker run in the BAF format",
    "analysis.tsf": "a Bruker run in the TSF format", "analysis.yep": "a Bruker ion trap run",
}  # fmt: skip
_BY_ENDING = {".wiff": "a Sciex run", ".wiff2": "a Sciex run", ".lcd": "a Shimadzu run", ".uimf": "a UIMF run"}


def unreadable_run(path: Path) -> str:
    """Return a message that says what kind of unreadable run `path` is and what to do about it, or "" if it is none."""
    ending = Path(path.name.lower().removesuffix(".scan")).suffix
    if path.is_file() and ending in _BY_ENDING:
        return f"this is {_BY_ENDING[ending]}. {_CONVERT}"
    if not path.is_dir() or ending not in (".d", ".raw"):
        return ""
    parts = {each.name.lower() for each in path.iterdir()}
    if makers := [what for part, what in _BY_PART.items() if part in parts]:
        return f"this is {makers[0]}. {_CONVERT}"
    if "analysis.tdf_bin" in parts:
        return "this timsTOF run lacks analysis.tdf. Is it damaged, or still being written? Copy it again"
    return ""
