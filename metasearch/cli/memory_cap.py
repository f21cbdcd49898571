"""Reporting "out of memory" under `ulimit -v`, where a lack of memory often appears as some other error or a crash."""

import ctypes
import errno
import os
import signal
import sys

_SIGNS = ("can't start new thread", "failed to map segment", "cannot allocate", "bad_alloc", "out of memory")
_Handler = ctypes.CFUNCTYPE(None, ctypes.c_int)
_installed: list[object] = []


def cap_on_address_space() -> int | None:
    """Return the limit that `ulimit -v` sets, in bytes, or None if there is none or the system is not Linux."""
    if sys.platform != "linux":
        return None
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if cap == resource.RLIM_INFINITY else cap


def out_of_memory() -> str:
    if cap := cap_on_address_space():
        return f"out of memory: ulimit -v allows {cap / 1e9:.1f} GB. Raise it, or try fewer --jobs or a smaller search."
    return "out of memory. Try fewer --jobs or a smaller search."


def is_out_of_memory(error: BaseException | None) -> bool:
    """Return whether the error means that memory ran out. Under `ulimit -v`, indirect signs count too."""
    if error is None:
        return False
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return True
    shows = any(sign in str(error).lower() for sign in _SIGNS) or isinstance(error, SystemError)
    return bool(cap_on_address_space()) and (shows or is_out_of_memory(error.__cause__))


def explain_aborts() -> None:
    """Under `ulimit -v`, make an abort print the out-of-memory message and exit with status 1.

    LLVM and Arrow abort when they get no memory. The handler is installed through C, because one set with Python's
    `signal` module would run too late.
    """
    if not cap_on_address_space():
        return
    message = f"error: {out_of_memory()}\n".encode()

    def leave(number: int) -> None:
        os.write(2, message)
        os._exit(1)

    _installed.append(_Handler(leave))
    ctypes.CDLL(None).signal(signal.SIGABRT, _installed[-1])
