"""Our tables, arrays and dataclasses in one file: a ZIP of Arrow streams, and JSON that says how they fit together.

Unlike a pickle, it runs no code when it is opened, so a cache can be shared.
"""

import dataclasses
import importlib
import json
import uuid
import zipfile
import zlib
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import BaseModel
from scipy.sparse import csr_array

SUFFIX = ".kept"
_OURS = "metasearch."
_WHOLE_VALUE = "value.json"
_FEW = 100
"""An array with no more values than this is written into the JSON, and not as an Arrow stream."""

Value = TypeVar("Value")


def _no_references(name: str) -> object:
    raise LookupError(name)


@dataclasses.dataclass(frozen=True)
class Stored(Generic[Value]):
    """A handle to a value that may be large. Whoever holds it need not know whether it is in memory or in a file.

    A task wraps the large parts of its answer with `Stored.of`. When the answer is saved and read again, those parts
    stay in the file until they are loaded. Of a value that is in a file, only the path is sent to other machines.
    """

    key: str
    """The key under which it was saved. Until then it has a random one, so that it equals no other handle."""
    path: Path | None = None
    member: str = _WHOLE_VALUE
    """Its name inside the file."""
    is_shared: bool = False
    """Whether task after task needs it, as with the proteins. Each worker then reads it only once."""
    _in_memory: tuple[Value, ...] = dataclasses.field(default=(), repr=False, compare=False)
    _references: Mapping[str, object] = dataclasses.field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def of(cls, value: Value, references: Mapping[str, object] | None = None) -> "Stored[Value]":
        """Wrap a value that is in memory. If it holds one of the `references`, only that one's name will be saved."""
        return cls(uuid.uuid4().hex, _in_memory=(value,), _references=references or {})

    def __reduce__(self) -> tuple[Any, ...]:
        return Stored, (self.key, self.path, self.member, self.is_shared, () if self.path else self._in_memory)

    def load(self, reference: Callable[[str], object] = _no_references, without: Collection[str] = ()) -> Value:
        """`reference` finds the objects that were saved by name. Fields named in `without` need not be read."""
        if self._in_memory:
            return self._in_memory[0]
        value: Value = _unpacked_once(self) if self.is_shared else _unpacked(self, reference, without)
        return value


def pack(path: Path, key: str, value: object) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        archive.comment = key.encode()
        archive.writestr(_WHOLE_VALUE, json.dumps(_Packer(archive, {}).described(value)))


def _unpacked(stored: Stored, reference: Callable[[str], object], without: Collection[str]) -> Any:
    assert stored.path is not None
    with zipfile.ZipFile(stored.path) as archive:
        unpacker = _Unpacker(archive, stored.key, stored.path, reference, without)
        return unpacker.rebuilt(json.loads(archive.read(stored.member)))


@lru_cache(maxsize=3)
def _unpacked_once(stored: Stored) -> Any:
    return _unpacked(stored, _no_references, ())


def is_intact(path: Path, key: str) -> bool:
    """Whether the file is undamaged, and was saved under this key."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == key.encode() and archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError):
        return False


@dataclasses.dataclass
class _Packer:
    archive: zipfile.ZipFile
    references: dict[int, str]
    """The names of the objects that are saved by name, by their `id`."""
    written: dict[int, str] = dataclasses.field(default_factory=dict)
    """The members that hold the `Stored` parts so far, by their `id`."""

    def described(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if id(value) in self.references:
            return ["reference", self.references[id(value)]]
        if isinstance(value, Stored):
            return ["stored", value.key, value.member] if value.path else ["stored", "", self._part(value)]
        if isinstance(value, pd.DataFrame):
            return ["table", self._member(pa.Table.from_pandas(value, nthreads=1)), len(value)]
        if isinstance(value, np.ndarray) and value.size <= _FEW:
            return ["few", value.ravel().tolist(), value.dtype.str, value.shape]
        if isinstance(value, np.ndarray):
            return ["array", self._member(pa.table({"values": value.ravel()})), value.dtype.str, value.shape]
        if isinstance(value, bytes):
            return ["bytes", self._member(pa.table({"values": pa.array([value], pa.large_binary())}))]
        if isinstance(value, csr_array):
            return ["sparse", self.described((value.data, value.indices, value.indptr)), value.shape]
        if isinstance(value, list | tuple):
            return ["list" if isinstance(value, list) else "tuple", [self.described(each) for each in value]]
        if isinstance(value, Mapping):
            return ["mapping", [[self.described(key), self.described(each)] for key, each in value.items()]]
        kind = f"{type(value).__module__}:{type(value).__qualname__}"
        if isinstance(value, BaseModel):
            return ["model", kind, {key: self.described(each) for key, each in value}, sorted(value.model_fields_set)]
        names = (field.name for field in dataclasses.fields(value))
        return ["dataclass", kind, {name: self.described(getattr(value, name)) for name in names}]

    def _part(self, stored: Stored) -> str:
        if id(stored) not in self.written:
            references = {id(each): name for name, each in stored._references.items() if each is not None}
            text = json.dumps(_Packer(self.archive, references).described(stored.load()))
            self.written[id(stored)] = f"{len(self.archive.filelist)}.json"
            self.archive.writestr(self.written[id(stored)], text)
        return self.written[id(stored)]

    def _member(self, table: pa.Table) -> str:
        name, sink = f"{len(self.archive.filelist)}.arrow", pa.BufferOutputStream()
        options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
        with pa.ipc.new_stream(sink, table.schema, options=options) as stream:
            stream.write_table(table)
        self.archive.writestr(name, memoryview(sink.getvalue()).cast("B"))
        return name


@dataclasses.dataclass
class _Unpacker:
    archive: zipfile.ZipFile
    key: str
    path: Path
    reference: Callable[[str], object]
    without: Collection[str]

    def rebuilt(self, described: Any) -> Any:
        match described:
            case ["reference", name]:
                return self.reference(name)
            case ["stored", key, member]:  # A part with a key of its own is in another file of the same folder.
                return Stored(key or self.key, self.path.with_stem(key or self.key), member)
            case ["table", member, rows]:
                table = self._member(member).to_pandas(use_threads=False)
                return table if len(table.columns) else pd.DataFrame(index=range(rows))
            case ["few", values, dtype, shape]:
                return np.array(values, dtype).reshape(shape)
            case ["array", member, dtype, shape]:
                # It is copied because Arrow's array is read-only, for which every kernel would be compiled again.
                return np.array(self._member(member)["values"].to_numpy(), dtype).reshape(shape)
            case ["bytes", member]:
                return self._member(member)["values"][0].as_py()
            case ["sparse", arrays, shape]:
                return csr_array(self.rebuilt(arrays), shape=tuple(shape))
            case ["list" | "tuple" as kind, items]:
                return (list if kind == "list" else tuple)(map(self.rebuilt, items))
            case ["mapping", pairs]:
                return {self.rebuilt(key): self.rebuilt(value) for key, value in pairs}
            case ["model", kind, fields, given]:
                return _our_class(kind).model_construct(set(given), **self._fields(fields))
            case ["dataclass", kind, fields]:
                return _our_class(kind)(**self._fields(fields))
        return described

    def _fields(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.rebuilt(value) for name, value in fields.items() if name not in self.without}

    def _member(self, name: str) -> pa.Table:
        table = pa.ipc.open_stream(self.archive.read(name), options=pa.ipc.IpcReadOptions(use_threads=False)).read_all()
        table.validate(full=True)  # Arrow trusts a stream's sizes, and the cache may be shared with others.
        return table


def _our_class(kind: str) -> Any:
    module, _, name = kind.partition(":")
    is_ours = module.startswith(_OURS) and not module.endswith("__main__")
    found = getattr(importlib.import_module(module), name, None) if is_ours else None
    if not isinstance(found, type) or not (dataclasses.is_dataclass(found) or issubclass(found, BaseModel)):
        raise ValueError(f"{kind} is not one of our data types")
    return found
