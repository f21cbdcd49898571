"""Search tandem mass spectra with several engines and combine their answers.

The public API is what this module lists, `metasearch.plugin` and `metasearch.testing`. The rest may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from metasearch.errors import InputError, MetasearchError
from metasearch.version import __version__

if TYPE_CHECKING:
    from metasearch.api import Resources, Results, combine, load, protein_quantities, save, search

__all__ = [
    "InputError", "MetasearchError", "Resources", "Results", "__version__", "combine", "load", "protein_quantities",
    "save", "search",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    # Lazy, so that the command line starts without pandas.
    if name in __all__:
        return getattr(importlib.import_module("metasearch.api"), name)
    raise AttributeError(f"module 'metasearch' has no attribute '{name}'")
