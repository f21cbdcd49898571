"""Search engines that run as other programs, or on a server."""

from metasearch.plugin import Engine, hookimpl
from metasearch_plugins.engines.sage import Sage


@hookimpl
def register_engines() -> list[type[Engine]]:
    return [Sage]
