"""Reading text in any encoding and with any line ends."""

import codecs
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from metasearch.errors import InputError
from metasearch.files import limits
from metasearch.files.compression import open_binary

HEAD_LENGTH = 65_536

_CHUNK = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_END_OF_FILE_MARK = "\x1a"


def decoded_chunks(path: Path, notify: Callable[[str], None] | None = None, size: int = _CHUNK) -> Iterator[str]:
    """Yield the file's text in chunks, without byte-order marks. Bytes that are not UTF-8 are read as Windows-1252."""
    with open_binary(path) as stream:
        data = stream.read(size)
        encoding = _encoding(data)
        decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if encoding == "utf-8" else "strict")
        while data:
            following = stream.read(size)
            try:
                text = decoder.decode(data, final=not following)
            except UnicodeError:
                raise InputError(f"the {encoding.upper()} text is damaged or truncated", path) from None
            if not text.isascii():
                # Concatenated files have a byte-order mark at the start of each part.
                text = text.replace("\ufeff", "")
                if _STRAY_BYTE.search(text):
                    text = text.translate(_WINDOWS_1252)
                    if notify:
                        notify(f"{Path(path).name} is not UTF-8, so its accented letters were read as Windows-1252.")
            yield text if following else text.rstrip(_END_OF_FILE_MARK)
            data = following


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[:400:2], start[1:400:2]
    for zeros, letters, encoding in (odd, even, "utf-16-le"), (even, odd, "utf-16-be"):
        if zeros.count(0) > 0.8 * len(zeros) and not letters.count(0):
            return encoding
    if declared := _DECLARED.match(start):
        try:
            name = codecs.lookup(declared[1].decode()).name
        except LookupError:
            return "utf-8"
        # Programs declare Latin-1 or UTF-16 whatever they write, so only a less usual code page is believed.
        if name.startswith(("cp", "iso8859", "shift_jis", "euc", "gb", "big5", "koi8")):
            return "utf-8" if name in ("cp1252", "iso8859-1") else name
    return "utf-8"


def text_blocks(path: Path, notify: Callable[[str], None] | None = None) -> Iterator[tuple[int, str]]:
    """Yield `(number of the first line, text)` for many whole lines at a time.

    Every line ends in "\\n", except perhaps the last line of the file.
    """
    number, held = 1, ""
    for chunk in decoded_chunks(path, notify):
        text = held + chunk
        # A carriage return at the very end may be the first half of a line end.
        settled = len(text.rstrip("\r"))
        text, returns = _plain_line_ends(text[:settled]), text[settled:]
        if "\0" in text:
            line = number + text.count("\n", 0, text.index("\0"))
            raise InputError("zero bytes: this is not a text file, or it is damaged", path, line)
        cut = text.rfind("\n") + 1
        if max(text.find("\n"), len(text) - cut + len(returns)) > limits.MAX_LINE_LENGTH:
            raise InputError(f"the line is longer than the limit of {limits.MAX_LINE_LENGTH >> 20} MB", path, number)
        held = text[cut:] + returns
        if cut:
            yield number, text[:cut]
            number += text.count("\n")
    if held:
        yield number, _plain_line_ends(held)


def _plain_line_ends(text: str) -> str:
    # "\r\r\n" is what a Windows file becomes when it is converted once too often.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def text_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield `(line number, line)` for each line of the file, numbered from 1 and without the line end."""
    for number, text in text_blocks(path):
        yield from enumerate(text.removesuffix("\n").split("\n"), number)


def read_head(path: Path) -> str:
    """Return the start of the file's text, with "\\n" line ends. This is what a reader's `recognises` is given."""
    head = ""
    for chunk in decoded_chunks(path, size=HEAD_LENGTH):
        head += chunk
        if len(head) >= HEAD_LENGTH:
            break
    return _plain_line_ends(head[:HEAD_LENGTH])
