"""Semi-supervised learning with decoys as the wrong examples."""

import numpy as np
from pydantic import Field

from metasearch.plugin import Array, Candidates, Combiner, Model, NotApplicable, Plan, PluginSettings, Training

_FEWEST_EXAMPLES = 10


class DecoyGuided(Combiner):
    """Learns confident targets against decoys, and relabels the targets with what it has learnt."""

    name = "decoy-guided"
    default_learner = "blend"

    class Settings(PluginSettings):
        rounds: int = Field(2, ge=1, le=20)
        training_fdr: float = Field(0.05, gt=0, le=0.5)
        folds: int = Field(5, ge=2, le=20)
        repeats: int | None = Field(None, ge=1, le=50)

    settings: Settings

    def plan(self, candidates: Candidates) -> Plan:
        return Plan(folds=self.settings.folds, repeats=self.settings.repeats or 1)

    def fit(self, training: Training) -> Model:
        candidates = training.candidates
        features = candidates.features.to_numpy()
        scores = candidates["first_pass_score"]
        for _ in range(self.settings.rounds):
            right = candidates.accepted(scores, self.settings.training_fdr)
            if right.sum() < _FEWEST_EXAMPLES:
                raise NotApplicable("too few confident matches")
            used = right | candidates["is_decoy"]
            learnt = training.learner.fit(features[used], right[used], training.rng)
            scores = learnt(features)
        return lambda rows: learnt(rows.features.to_numpy())
