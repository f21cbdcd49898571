"""One of the methods that are compared: a combiner, with any changes to its learner, features or options."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from metasearch.host.registry import Registry
from metasearch.model.settings import Settings
from metasearch.rescoring.features import chosen_features

KNOWN = "@known"
"""An option that is given this value gets the list of the known proteins' accessions."""


@dataclass(frozen=True)
class Method:
    label: str
    combiner: str
    changes: Mapping[str, Any] = field(default_factory=dict)
    """Values by key. A key is `learner`, `learner.<option>`, an option of the combiner, or one of `features`, `with`
    and `without`, whose values are feature names joined by commas."""
    on_subsets: bool = True

    def configure(self, settings: Settings, registry: Registry, known: tuple[str, ...]) -> Settings:
        """Return the settings with this method chosen. A combiner with an option `known` is given the known
        proteins."""
        changes = dict(self.changes)
        plugin = registry.find("combiner", self.combiner).item
        if "known" in plugin.Settings.model_fields:
            changes.setdefault("known", KNOWN)
        # The profile's learner and features were chosen for the profile's combiner, so no other combiner inherits them.
        is_the_profiles = self.combiner == settings.combiner
        learner = str(changes.pop("learner", is_the_profiles and settings.learner) or "") or None
        features = _names(changes.pop("features", "")) or (settings.features if is_the_profiles else None)
        added, removed = _names(changes.pop("with", "")), _names(changes.pop("without", ""))

        options = copy.deepcopy(settings.options)
        for key, value in changes.items():
            if key.startswith("learner."):
                table = options.setdefault("learner", {}).setdefault(learner or plugin.default_learner, {})
            else:
                table = options.setdefault("combiner", {}).setdefault(self.combiner, {})
            table[key.removeprefix("learner.")] = known if value == KNOWN else value
        settings = settings.changed(combiner=self.combiner, learner=learner, features=features, options=options)
        for name in removed:
            registry.find("feature", name)
        kept = (name for name in (*chosen_features(registry, settings), *added) if name not in removed)
        settings = settings.changed(features=tuple(dict.fromkeys(kept)))
        registry.check_options(settings)
        return settings


def _names(text: Any) -> tuple[str, ...]:
    return tuple(name for name in str(text).split(",") if name)
