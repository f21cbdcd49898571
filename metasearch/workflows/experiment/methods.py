"""The plugins that rescoring uses, and whether they can work a block at a time."""

from metasearch.rescoring.features import chosen_features
from metasearch.workflows.context import RunContext


def rescoring_plugins(context: RunContext) -> list[tuple[str, str]]:
    """Kinds and names."""
    settings, registry = context.settings, context.registry
    learner = settings.learner or registry.find("combiner", settings.combiner).item.default_learner
    engines = settings.pass_engines if settings.passes else ()
    return [
        *(("feature", name) for name in chosen_features(registry, settings)),
        ("combiner", settings.combiner),
        ("learner", learner),
        *(("pass", name) for name in settings.passes or ()),
        *(("engine", context.create("engine", name).name) for name in engines or ()),
    ]


def needing_everything(context: RunContext) -> list[str]:
    """Such as "the feature replicates"."""
    return [
        f"the {kind} {name}"
        for kind, name in rescoring_plugins(context)
        if kind in ("feature", "combiner", "pass") and not context.registry.find(kind, name).item.by_block
    ]
