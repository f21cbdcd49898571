"""Scorers for peptide mass fingerprints."""

from metasearch.plugin import hookimpl
from metasearch.plugin.pmf import Scorer
from metasearch_plugins.scorers.pbsf import Pbsf
from metasearch_plugins.scorers.profound import ProFound


@hookimpl
def register_scorers() -> list[type[Scorer]]:
    return [ProFound, Pbsf]
