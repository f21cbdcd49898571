"""Reporter ions of TMT and iTRAQ: their quantifier, their tables, and their section of the report."""

from metasearch.plugin import SpectrumQuantifier, hookimpl


@hookimpl
def register_quantifiers() -> list[type[SpectrumQuantifier]]:
    from metasearch_plugins.reporters.quantifier import ReporterIons

    return [ReporterIons]
