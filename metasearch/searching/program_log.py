"""What an engine's program printed."""

from contextlib import suppress
from pathlib import Path

LOG_NAME = "engine.log"
_LINES, _BYTES = 20, 4000


def end_of_log(folder: Path) -> str:
    """Return the last lines of the engine's log in a job's folder, worded for an error message."""
    lines = []
    with suppress(OSError), (folder / LOG_NAME).open("rb") as file:
        file.seek(max(file.seek(0, 2) - _BYTES, 0))
        lines = [line for line in file.read().decode(errors="replace").splitlines() if line.strip()]
    return "\n    ".join(["The end of its log:", *lines[-_LINES:]]) if lines else "It printed nothing."
