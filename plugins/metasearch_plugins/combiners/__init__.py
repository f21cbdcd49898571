"""The default combiner."""

from metasearch.plugin import Combiner, hookimpl
from metasearch_plugins.combiners.decoy_guided import DecoyGuided


@hookimpl
def register_combiners() -> list[type[Combiner]]:
    return [DecoyGuided]
