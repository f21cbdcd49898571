"""Scorers for peptide mass fingerprints."""

from metasearch.host.kinds.base import Plugin


class Scorer(Plugin):
    pass
