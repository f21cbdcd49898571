"""Which passes a run makes, with which engines, and what they may widen."""

from typing import get_args

from metasearch.host.profiles import fixed_by
from metasearch.model.settings import Settings, Widenable
from metasearch.searching.coordinator import Searcher
from metasearch.searching.engines import quick_engines


def with_passes_settled(settings: Settings, searcher: Searcher) -> Settings:
    """Call it before any search setting is inferred: after that, they all look given."""
    registry = searcher.registry
    names = settings.passes
    if names is None:
        # Whoever picks another combiner wants that method as it is, and it may rest on particular engines.
        usual = settings.combiner == Settings.model_fields["combiner"].default
        names = tuple(each.name for each in registry.registrations("pass") if each.item.by_default and usual)
    names = tuple(sorted(names, key=lambda name: registry.find("pass", name).item.further_peptides))
    if not names:
        return settings.changed(passes=names)
    given = fixed_by([*settings.search.model_fields_set, *(key for table in settings.runs.values() for key in table)])
    widen = tuple(key for key in get_args(Widenable) if key not in given) if settings.widen is None else settings.widen
    # One is enough: a second quick engine adds no peptides, and builds its index again for every search.
    engines = settings.pass_engines or quick_engines(registry, settings)[:1]
    if not engines:
        searcher.notify("There are no later passes, as no quick engine is installed. `pass_engines` names others.")
        return settings.changed(passes=())
    if settings.pass_engines:
        searcher.engines(settings.changed(engines=engines))  # a missing one should fail now
    return settings.changed(passes=names, widen=widen, pass_engines=engines)


def settings_of_passes(settings: Settings) -> Settings:
    """With the engines' own search settings set aside: they would undo those of a pass."""
    tables = settings.options.get("engine", {})
    engines = {name: {key: value for key, value in table.items() if key != "search"} for name, table in tables.items()}
    return settings.changed(engines=settings.pass_engines, options={**settings.options, "engine": engines})
