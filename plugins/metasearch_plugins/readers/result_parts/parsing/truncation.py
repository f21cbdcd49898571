"""Signs that a file of lines was cut short, for the formats that have no closing mark."""

import re
from pathlib import Path

from metasearch.plugin import InputError
from metasearch.plugin.reading import open_binary

_TAIL = 1 << 18
_ENOUGH_TO_COMPARE = 3


def _tail(path: Path) -> bytes:
    tail = b""
    with open_binary(path) as stream:
        while chunk := stream.read(_TAIL):
            tail = tail[-_TAIL:] + chunk
    return tail.replace(b"\0", b"").rstrip(b"\x1a")  # Zero bytes are half of UTF-16, and Ctrl-Z ends a DOS file.


def ends_with_line_end(path: Path) -> bool:
    return _tail(path).endswith((b"\n", b"\r"))


def check_ending(path: Path) -> list[str]:
    """Engines end every line, but editors may not. So an unended last line is an error if its last field looks like
    the start of one, and otherwise earns a notice."""
    tail = _tail(path)
    if tail.endswith((b"\n", b"\r")) or not tail.strip():
        return []
    lines = tail.splitlines()
    *others, last = (line[max(map(line.rfind, b"\t,;")) + 1 :].strip() for line in lines if line.strip())
    others = [field for field in others if field]
    separator = tail.rstrip(b" ")[-1:]
    has_every_cell = not last and any(line.count(separator) == lines[-1].count(separator) for line in lines[-4:-1])
    if len(others) >= _ENOUGH_TO_COMPARE and last not in others and not has_every_cell:
        begins_another = any(field.startswith(last) for field in others) and not re.fullmatch(rb"\d+", last)
        if begins_another or len(last) < min(map(len, others)):
            cause = (
                "it stops in the middle of a field, so the file is cut short. If it is whole, end it with a line break"
            )
            raise InputError(cause, path, "last line")
    return ["The last line has no line end. Check that the file is complete."]
