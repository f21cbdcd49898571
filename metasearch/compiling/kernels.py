"""The `kernel` decorator."""

import gc
import hashlib
import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property, partial, update_wrapper
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, ClassVar, TypeVar, cast

import numba
import numpy as np
from numba.extending import typeof_impl

from metasearch.compiling.first_start import FIRST_START
from metasearch.compiling.store import KernelCache, warn_once

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_ONE_AT_A_TIME = threading.RLock()


def kernel(function: Function) -> Function:
    """Compile a hot loop once per install. It releases the GIL, so plain threads run it in parallel."""
    return function if numba.config.DISABLE_JIT else cast(Function, Kernel(function))


class Kernel:
    """A function that Numba compiles when it is first used.

    It is compiled in one form for calls from Python, and in a cheaper one for calls from other kernels. Only the first
    form is cached on disk.
    """

    defined: ClassVar[list["Kernel"]] = []
    used: ClassVar[list["Kernel"]] = []
    """The kernels that have been called from Python, in the order of their first call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.py_func = function
        self._from_python: Any = None
        self._store: KernelCache | None = None
        Kernel.defined.append(self)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return (self._from_python or self.dispatcher)(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.dispatcher, name)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    @cached_property
    def from_kernels(self) -> Any:
        return numba.njit(**_OPTIONS, no_cpython_wrapper=True)(self.py_func)

    @property
    def dispatcher(self) -> Any:
        with _ONE_AT_A_TIME:
            if self._from_python is None:
                dispatcher = numba.njit(**_OPTIONS)(self.py_func)
                self._store = KernelCache.of(dispatcher, _fingerprint(self))
                dispatcher.compile = partial(self._compile, dispatcher.compile)
                self._from_python = dispatcher
        return self._from_python

    @property
    def store(self) -> KernelCache | None:
        return self._store if self.dispatcher else None

    @property
    def used_signatures(self) -> list[tuple[Any, ...]]:
        return list(self._from_python.signatures) if self._from_python else []

    def _compile(self, load_or_compile: Callable[[Any], Any], signature: Any) -> Any:
        with _ONE_AT_A_TIME, _collecting_no_garbage():
            Kernel.used += [self] * (self not in Kernel.used)
            if self._store is None:
                FIRST_START.compiling(self, Kernel.defined, can_share=False)
                return load_or_compile(signature)
            with self._store.opened() as is_filled:
                if not is_filled:
                    FIRST_START.compiling(self, Kernel.defined, can_share=True)
                try:
                    return load_or_compile(signature)
                except OSError as error:
                    if tuple(signature) not in self._from_python.signatures:
                        raise
                    warn_once(self._store.folder, error)
                    return load_or_compile(signature)  # it is compiled; only saving it failed


@contextmanager
def _collecting_no_garbage() -> Iterator[None]:
    """Pause the garbage collector. The compiler makes so many objects that scanning them takes 1/8 of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@typeof_impl.register(Kernel)
def _as_seen_by_kernels(value: Kernel, context: Any) -> Any:
    return numba.typeof(value.from_kernels)


def _fingerprint(start: Kernel) -> bytes:
    """Return a hash of the kernel's source file, and of the kernels and constants that it uses.

    Numba invalidates its cache only when a kernel's own file changes, although the compiled code also includes the
    kernels and constants that it takes from other files.
    """
    summary = hashlib.sha256(f"{numba.__version__} {_OPTIONS}".encode())
    reached = [start]
    for each in reached:
        summary.update(_source_digest(each.py_func.__code__.co_filename))
        for value in _values_used(each.py_func):
            if isinstance(value, Kernel):
                reached += [value] * (value not in reached)
            else:
                summary.update(_constant(value))
    return summary.digest()


def _values_used(function: Callable[..., Any]) -> Iterator[object]:
    names = list(_names(function.__code__))
    for value in (function.__globals__.get(name) for name in names):
        is_own_module = isinstance(value, ModuleType) and value.__name__.split(".")[0] not in ("numpy", "math")
        yield from (vars(value).get(name) for name in names) if is_own_module else [value]
    yield from inspect.get_annotations(function).values()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _constant(value: object) -> bytes:
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}".encode() + value.tobytes()
    if isinstance(value, FunctionType):
        return _source_digest(value.__code__.co_filename)
    if isinstance(value, tuple):
        return b",".join(map(_constant, value))
    if isinstance(value, int | float | str | bytes | np.generic):
        return repr(value).encode()
    return repr(getattr(value, "_fields", "")).encode() if isinstance(value, type) else b""


@cache
def _source_digest(path: str) -> bytes:
    with suppress(OSError):
        return hashlib.sha256(Path(path).read_bytes()).digest()
    return b""
