"""The steps of .ci/lowest-versions that read pyproject.toml or check a result. The first argument names the step."""

import contextlib
import io
import json
import re
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]


def lowest_python() -> None:
    print("python" + PROJECT["requires-python"].removeprefix(">="))


def pins() -> list[str]:
    """Return each lower bound as an exact requirement, with its environment marker."""
    names, found = set(), []
    for requirement in PROJECT["dependencies"]:
        specifier, semicolon, marker = requirement.partition(";")
        names.add(name := re.split("[<>=!~]", specifier)[0])
        if bound := re.search(">=([^,]+)", specifier):
            found.append(f"{name}=={bound[1]}{semicolon}{marker}")
    unbounded = names - {pin.partition("==")[0] for pin in found}
    assert not unbounded, f"no lower bound: {unbounded}"
    return found


def check_installed() -> None:
    """Check that the lower bounds are what is installed, and that every command prints its help properly."""
    from packaging.requirements import Requirement

    from metasearch.cli.app import COMMANDS, app

    for pin in map(Requirement, pins()):
        if not pin.marker or pin.marker.evaluate():
            assert version(pin.name) in pin.specifier, f"{pin.name} is {version(pin.name)}, not {pin.specifier}"
    for command in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as shown:
            app([command, "--help"], standalone_mode=False)
        # Older releases of Typer escape the brackets, or drop the descriptions of arguments.
        assert "Usage:" in shown.getvalue(), command
        assert not re.search(r"\\\[|^  [A-Z.]+ +\[required\]", shown.getvalue(), re.MULTILINE), shown.getvalue()


def check_results(folder: str, log: str) -> None:
    """Check that the search found peptides, ran its later passes and wrote every file, all without a warning."""
    summary = json.loads(Path(folder, "summary.json").read_text())
    assert set(summary["engines"]) == {"builtin", "sage"}, summary["engines"]
    assert summary["counts"]["psms"] > 400, summary["counts"]
    assert len(summary["passes"]) > 1, summary["passes"]
    for pattern in "report.html", "protein_quantities.tsv", "*.mzid", "*.pep.xml", "*.mztab", "*.pin":
        assert any(Path(folder).glob(pattern)), f"no {pattern}"
    trouble = re.findall(r".*(?:Warning|failed|not written).*", Path(log).read_text())
    assert not trouble, trouble


STEPS = {
    "python": lowest_python,
    "pins": lambda: print(*pins(), sep="\n"),
    "check-installed": check_installed,
    "check-results": check_results,
}
STEPS[sys.argv[1]](*sys.argv[2:])
