"""The files that make up a plugin. Their checksum is part of cache keys, so that an edit invalidates old answers."""

import hashlib
import inspect
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

_IMPORT = re.compile(r"^[ \t]*(?:from[ \t]+([\w.]+)[ \t]+)?import[ \t]+(\([^)]*\)|.*)", re.MULTILINE)
_DATA_SUFFIXES = {".npz", ".npy", ".bin", ".json", ".tsv", ".csv", ".parquet", ".pkl", ".joblib", ".onnx", ".gz"}


def source_checksum(plugin: type) -> str:
    """Return a short hash of the plugin class's name and of the contents of its `source_files`."""
    summary = hashlib.sha256(plugin.__qualname__.encode())
    for path in source_files(plugin):
        with suppress(OSError), path.open("rb") as file:
            summary.update(hashlib.file_digest(file, "sha256").digest())
    return summary.hexdigest()[:16]


def source_files(plugin: type) -> list[Path]:
    """Return the files on which a plugin class depends.

    For a single-file plugin, that is its own file. In a package, they also include the code and data in the same
    folder, whatever that code imports from the same package, and the data files that it names.
    """
    try:
        path = Path(inspect.getfile(plugin))
    except (OSError, TypeError):  # a class typed into a notebook has no file
        return []
    package = getattr(sys.modules.get(plugin.__module__), "__package__", "")
    if not package or len(path.parents) <= package.count("."):
        return [path]
    root = path.parents[package.count(".")]
    sources, data = list(path.parent.glob("*.py")), set(_data_files(path.parent))
    for source in sources:
        with suppress(OSError):
            imported, named = _needed_by(source, root, source.stat().st_mtime_ns, source.parent.stat().st_mtime_ns)
            sources += imported.difference(sources)
            data |= named
    return sorted({*sources, *data}, key=lambda each: each.relative_to(root).as_posix())


@lru_cache(maxsize=1024)  # the bundled plugins share most of their files
def _needed_by(source: Path, root: Path, *changed: int) -> tuple[set[Path], set[Path]]:
    """Return the package's modules that a source file imports, and the data files that it names.

    `changed` holds modification times. It is there only so that `lru_cache` misses after an edit.
    """
    text = source.read_text(encoding="utf-8", errors="replace")
    nearby = [*_data_files(source.parent), *(each for sub in _data_folders(source) for each in _data_files(sub))]
    named = {each for each in nearby if each.name in text or f'"{each.parent.name}' in text}
    return set(_imported(text, source, root)), named


def _imported(text: str, source: Path, root: Path) -> Iterator[Path]:
    """Yield the files under `root` that this source text imports.

    The text is parsed, because an import inside a function may not have run yet.
    """
    for origin, listed in _IMPORT.findall(text):
        for name in re.findall(r"(?:^\(?|,)\s*([\w.*]+)", re.sub(r"#.*", "", listed)):
            dots = len(origin) - len(origin.lstrip("."))
            start = source.parents[min(dots, len(source.parents)) - 1] if dots else root.parent
            target = start.joinpath(*origin.split("."), *name.split("."))
            # The imported name is either a module itself, or an object in the module that it is imported from.
            options = [form for each in (target, target.parent) for form in (Path(f"{each}.py"), each / "__init__.py")]
            if found := next((each for each in options if each.is_relative_to(root) and _is_file(each)), None):
                yield found


def _is_file(path: Path) -> bool:
    with suppress(OSError):
        return path.is_file()
    return False


def _data_files(folder: Path) -> list[Path]:
    return [each for each in folder.iterdir() if each.suffix in _DATA_SUFFIXES]


def _data_folders(source: Path) -> list[Path]:
    folders = (each for each in source.parent.iterdir() if not each.suffix and each.is_dir())
    return [each for each in folders if each.name != "__pycache__" and not (each / "__init__.py").exists()]
