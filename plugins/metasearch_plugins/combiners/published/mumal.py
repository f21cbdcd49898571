"""MUMAL: networks learn targets against decoys, each gets a threshold for the wanted FDR, and their answers merge."""

from typing import Literal

import numpy as np
from pydantic import Field

from metasearch.plugin import Array, Learner, PluginSettings, Training
from metasearch_plugins import citations
from metasearch_plugins.combiners.published.decoy_filter import DecoyFilter, Filter, FilterSettings, threshold_for
from metasearch_plugins.learners.published.plugins import NetworkLearner

_UPDATES = 10_000
"""Most targets are wrong matches, so a network that trains for longer learns which of them happen to be decoys."""


class NetworkRun(PluginSettings):
    hidden_nodes: int = Field(ge=1, le=1000)
    learning_rate: float = Field(gt=0, le=1)
    epochs: int = Field(ge=1)


_TABLE_2 = tuple(
    {"hidden_nodes": nodes, "learning_rate": rate, "epochs": epochs}
    for nodes, epochs in ((4, 1000), (5, 2000))
    for rate in (0.1, 0.2, 0.3)
)


class Mumal(DecoyFilter):
    """Six neural networks on SEQUEST's scores and a retention-time p-value, for each charge and phosphorylation."""

    name = "mumal"
    citation = citations.MUMAL
    default_learner = "network"

    class Settings(FilterSettings):
        networks: tuple[NetworkRun, ...] = Field(_TABLE_2, min_length=1)  # type: ignore[arg-type]
        merge: Literal["union", "mean"] = "union"

    settings: Settings

    def make_filter(self, training: Training, features: Array, is_decoy: Array, fdr: float) -> Filter:
        members = [learner.fit(features, ~is_decoy, training.rng) for learner in self._learners(training.learner)]
        if self.settings.merge == "mean":
            # Only the first round needs a cut. The mean is a log-odds, which the subsets and folds have in common.
            cut = 0.0 if fdr else threshold_for(np.mean([each(features) for each in members], axis=0), is_decoy, fdr)
            return lambda rows: np.mean([each(rows) for each in members], axis=0) - cut
        cuts = [threshold_for(each(features), is_decoy, fdr) for each in members]
        return lambda rows: np.max([each(rows) - cut for each, cut in zip(members, cuts, strict=True)], axis=0)

    def _learners(self, chosen: Learner) -> list[Learner]:
        if not isinstance(chosen, NetworkLearner):
            return [chosen]
        brief = {} if "max_updates" in chosen.settings.model_fields_set else {"max_updates": _UPDATES}
        return [
            NetworkLearner(chosen.settings.model_copy(update=run.model_dump() | brief))
            for run in self.settings.networks
        ]
