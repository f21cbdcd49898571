"""Which later passes a run makes, with which engines, and which plugins take part in rescoring."""

from dataclasses import dataclass
from typing import get_args

from metasearch.host.profiles import keys_fixed_by
from metasearch.host.registry import Registry
from metasearch.model.settings import Settings, Widenable
from metasearch.rescoring.combining import combiner_and_learner
from metasearch.rescoring.features import chosen_features
from metasearch.searching.coordinator import Searcher
from metasearch.searching.engines import quick_engines


@dataclass(frozen=True)
class LaterPasses:
    names: tuple[str, ...] = ()
    engines: tuple[str, ...] = ()
    widen: tuple[Widenable, ...] = ()
    """The search settings that the passes may go beyond, because the user left them open."""

    def recorded_in(self, settings: Settings) -> Settings:
        if not self.names:
            return settings.changed(passes=())
        return settings.changed(passes=self.names, pass_engines=self.engines, widen=self.widen)


def choose_passes(given: Settings, searcher: Searcher) -> LaterPasses:
    """Decide on the later passes from the settings as the user gave them."""
    registry, names = searcher.registry, given.passes
    if names is None:
        # Whoever picks another combiner wants that method as it is, and it may rest on particular engines.
        usual = given.combiner == Settings.model_fields["combiner"].default
        names = tuple(each.name for each in registry.registrations("pass") if each.item.by_default and usual)
    if not names:
        return LaterPasses()
    # One engine is enough: a second adds no peptides, and builds its index again for every search.
    engines = given.pass_engines or quick_engines(registry, given)[:1]
    if not engines:
        searcher.notify("There are no later passes, as no quick engine is installed. `pass_engines` names others.")
        return LaterPasses()
    if given.pass_engines:
        searcher.engines(given.changed(engines=engines))  # A missing engine should fail now.
    fixed = keys_fixed_by([*given.search.model_fields_set, *(key for table in given.runs.values() for key in table)])
    widen = tuple(key for key in get_args(Widenable) if key not in fixed) if given.widen is None else given.widen
    in_order = sorted(names, key=lambda name: registry.find("pass", name).item.further_peptides)
    return LaterPasses(tuple(in_order), engines, widen)


def settings_of_passes(settings: Settings) -> Settings:
    """The settings for a later pass. They lack the engines' own search settings, which would undo the pass's."""
    tables = settings.options.get("engine", {})
    engines = {name: {key: value for key, value in table.items() if key != "search"} for name, table in tables.items()}
    return settings.changed(engines=settings.pass_engines, options={**settings.options, "engine": engines})


def rescoring_plugins(settings: Settings, registry: Registry) -> list[tuple[str, str]]:
    """The kind and the name of each plugin that the passes use."""
    engines = settings.pass_engines if settings.passes else ()
    return [
        *(("feature", name) for name in chosen_features(registry, settings)),
        ("combiner", settings.combiner),
        ("learner", combiner_and_learner(registry, settings)[1].name),
        *(("pass", name) for name in settings.passes or ()),
        *(("engine", registry.create("engine", name, settings).name) for name in engines or ()),
    ]


def needing_everything(settings: Settings, registry: Registry) -> list[str]:
    """Those of them that cannot work a block at a time, in words such as "the feature replicates"."""
    return [
        f"the {kind} {name}"
        for kind, name in rescoring_plugins(settings, registry)
        if kind in ("feature", "combiner", "pass") and not registry.find(kind, name).item.by_block
    ]
