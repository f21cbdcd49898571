"""Our tables, arrays and dataclasses in one file: a ZIP of Parquet files, and JSON that says how they fit together.

Unlike a pickle, it runs no code when it is opened, so a cache can be shared. Each named value can be read alone.
"""

import dataclasses
import importlib
import json
import zipfile
import zlib
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel
from scipy.sparse import csr_array

_OURS = "metasearch."
_FEW = 100
"""Values, which are not worth a file."""


def pack(path: Path, label: str, values: Mapping[str, Any], shared: Mapping[str, object]) -> None:
    """An object that is one of `shared` is stored as its name."""
    with zipfile.ZipFile(path, "w") as archive:
        packer = _Packer(archive, {id(value): name for name, value in shared.items() if value is not None})
        archive.comment = label.encode()
        for name, value in values.items():
            archive.writestr(f"{name}.json", json.dumps(packer.described(value)))


def unpack(path: Path, name: str, shared: Callable[[str], object], without: Collection[str] = ()) -> Any:
    """`without` names fields of dataclasses to leave at their defaults."""
    with zipfile.ZipFile(path) as archive:
        return _Unpacker(archive, shared, without).rebuilt(json.loads(archive.read(f"{name}.json")))


def is_intact(path: Path, label: str) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == label.encode() and archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError):
        return False


@dataclasses.dataclass
class _Packer:
    archive: zipfile.ZipFile
    shared: dict[int, str]

    def described(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if id(value) in self.shared:
            return ["shared", self.shared[id(value)]]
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

    def _member(self, table: pa.Table) -> str:
        name, sink = f"{len(self.archive.filelist)}.parquet", pa.BufferOutputStream()
        pq.write_table(table, sink, compression="lz4", use_dictionary=False, write_statistics=False)
        self.archive.writestr(name, memoryview(sink.getvalue()).cast("B"))
        return name


@dataclasses.dataclass
class _Unpacker:
    archive: zipfile.ZipFile
    shared: Callable[[str], object]
    without: Collection[str]

    def rebuilt(self, described: Any) -> Any:
        match described:
            case ["shared", name]:
                return self.shared(name)
            case ["table", member, rows]:
                table = self._member(member).to_pandas(use_threads=False)
                return table if len(table.columns) else pd.DataFrame(index=range(rows))
            case ["few", values, dtype, shape]:
                return np.array(values, dtype).reshape(shape)
            case ["array", member, dtype, shape]:
                # A copy of its own, since a kernel would be compiled again for an array that cannot be written.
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
        return pq.ParquetFile(pa.BufferReader(self.archive.read(name))).read(use_threads=False)


def _our_class(kind: str) -> Any:
    module, _, name = kind.partition(":")
    is_ours = module.startswith(_OURS) and not module.endswith("__main__")
    found = getattr(importlib.import_module(module), name, None) if is_ours else None
    if not isinstance(found, type) or not (dataclasses.is_dataclass(found) or issubclass(found, BaseModel)):
        raise ValueError(f"{kind} is not one of our data types")
    return found
