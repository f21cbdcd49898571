"""Opening a file that may be gzipped, whatever its name."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from metasearch.errors import InputError
from metasearch.files import limits

_GZIP = b"\x1f\x8b"
_UNREADABLE = {
    b"PK\x03\x04": "this is a zip archive or a spreadsheet workbook. Unpack it, or save it as text",
    b"\xd0\xcf\x11\xe0": "this is an Office or instrument file. Save or convert it to a text format",
    b"BZh91AY": "this is compressed with bzip2. Unpack it, or use gzip",
    b"\xfd7zXZ\x00": "this is compressed with xz. Unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "this is compressed with zstd. Unpack it, or use gzip",
    b"\x01\xa1F\x00i\x00n\x00n": "this is a Thermo RAW file, which is read only as spectra, and not gzipped",
    b"SQLite format 3": "this is an SQLite database. Export it as text or XML; for a timsTOF run, give the .d folder",
    b"{\\rtf": "this is rich text (RTF), as TextEdit and WordPad save it. Save it as plain text",
    b"%PDF-": "this is a PDF document. Give the data as a text file",
    b"version https://git-lfs": "this is a Git LFS pointer, not the file itself",
}


@contextmanager
def open_binary(path: Path) -> Iterator[BinaryIO]:
    """Open a file for reading bytes, decompressing it if it is gzipped.

    Raises InputError for a damaged or absurdly large gzip stream, and for formats that we cannot read, such as zip.
    """
    with _open(Path(path)) as file:
        stream = io.BufferedReader(_Gunzipped(file, path)) if file.peek(2).startswith(_GZIP) else file
        start = stream.peek(512)
        if start[257:263] in (b"ustar\0", b"ustar "):
            raise InputError("this is a tar archive. Unpack it, and give the files or their folder", path)
        if start.startswith(_GZIP):
            raise InputError("this is gzipped twice. Unpack it once", path)
        for magic, cause in _UNREADABLE.items():
            if start.startswith(magic):
                raise InputError(cause, path)
        yield stream


def _open(path: Path) -> io.BufferedReader:
    if path.is_dir():
        raise InputError("this is a folder, where a file is needed", path)
    if path.exists() and not path.is_file():
        raise InputError("this is a pipe or a device. Give a file: it is read more than once", path)
    try:
        return path.open("rb")
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None


class _Gunzipped(io.RawIOBase):
    def __init__(self, file: io.BufferedReader, path: Path) -> None:
        self._file, self._path = file, path
        self._stream = gzip.GzipFile(fileobj=file)
        self._size = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            count = self._stream.readinto(buffer)
        except EOFError:
            raise InputError("the gzip data stops early: the file is truncated", self._path) from None
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"the gzip data is damaged ({error})", self._path) from None
        self._size += count
        if self._size > limits.MAX_DECOMPRESSED:
            raise InputError(f"it unpacks to more than the limit of {limits.MAX_DECOMPRESSED >> 30} GB", self._path)
        if self._size > max(limits.EXPANSION_CHECKED_FROM, limits.MAX_EXPANSION * self._file.tell()):
            raise InputError(f"it unpacks to more than the limit of {limits.MAX_EXPANSION} times its size", self._path)
        return count
