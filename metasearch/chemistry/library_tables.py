"""A disk cache for tables that come from a library. Like compiled code, they are stored in `__pycache__` if possible.

Importing `pyteomics.mass` loads SQLAlchemy, and Unimod is 3 MB of XML. Together they would add half a second to every
start, for a few numbers that change only with the library.
"""

import json
import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import platformdirs


def library_table(module: str, build: Callable[[], Any]) -> Any:
    """Return the result of `build()` after a round trip through JSON, from the disk cache if it is there.

    The table is built again when the source file of `module`, or the file that defines `build`, changes.
    """
    spec = find_spec(module)
    assert spec and spec.origin
    sources = [Path(spec.origin), Path(build.__code__.co_filename)]
    stamp = repr([(str(path), path.stat().st_mtime_ns) for path in sources if path.exists()])
    paths = [folder / f"{module}.json" for folder in _folders()]
    for path in paths:
        with suppress(OSError, ValueError):
            checksum, _, text = path.read_text("ascii").partition("\n")
            if checksum == _checksum(stamp, text):
                return json.loads(text)
    text = json.dumps(build())
    for path in paths:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            # A reader that meets half a file sees a wrong checksum, so the write need not be atomic.
            path.write_text(f"{_checksum(stamp, text)}\n{text}", "ascii")
            break
    return json.loads(text)


def _folders() -> list[Path]:
    return [Path(__file__).with_name("__pycache__"), platformdirs.user_cache_path("metasearch-tables")]


def _checksum(stamp: str, text: str) -> str:
    return str(zlib.crc32(os.fsencode(stamp + text)))
