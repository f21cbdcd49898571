"""Search engines that run as other programs, or on a server."""

from metasearch.plugin import Engine, hookimpl
from metasearch_plugins.engines.comet import Comet
from metasearch_plugins.engines.command import Command
from metasearch_plugins.engines.mascot import Mascot
from metasearch_plugins.engines.omssa import Omssa
from metasearch_plugins.engines.sage import Sage
from metasearch_plugins.engines.sequest import Sequest
from metasearch_plugins.engines.tandem import Tandem


@hookimpl
def register_engines() -> list[type[Engine]]:
    return [Sage, Comet, Tandem, Omssa, Sequest, Mascot, Command]
