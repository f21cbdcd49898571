"""The engine that needs no other program."""

from metasearch.plugin import Engine, hookimpl
from metasearch_plugins.engines.builtin.engine import Builtin


@hookimpl
def register_engines() -> list[type[Engine]]:
    return [Builtin]
