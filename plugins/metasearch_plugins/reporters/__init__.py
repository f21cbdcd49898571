"""Reporter ions of TMT and iTRAQ: their quantifier, their tables, and their section of the report."""

from metasearch.plugin import Quantifier, hookimpl


@hookimpl
def register_quantifiers() -> list[type[Quantifier]]:
    from metasearch_plugins.reporters.quantifier import ReporterIons

    return [ReporterIons]
