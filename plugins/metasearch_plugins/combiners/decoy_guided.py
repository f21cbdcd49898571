"""Semi-supervised learning with decoys as the wrong examples."""

import numpy as np
from pydantic import Field

from metasearch.plugin import Array, Candidates, Combiner, Model, NotApplicable, Plan, PluginSettings, Training

_FEWEST_EXAMPLES = 10
_LOOSEST_RATE = 0.1
_ENOUGH_WINNING_DECOYS = 50
_MOST_REPEATS = 5
# One fold assignment is steady enough from about this many spectra; fewer get more.
_STEADY_SPECTRA = 10_000


class DecoyGuided(Combiner):
    """Learns confident targets against decoys, and relabels the targets with what it has learnt."""

    name = "decoy-guided"
    by_block = True
    default_learner = "blend"

    class Settings(PluginSettings):
        rounds: int = Field(2, ge=1, le=20)
        training_fdr: float = Field(0.05, gt=0, le=0.5)
        folds: int = Field(5, ge=2, le=20)
        repeats: int | None = Field(None, ge=1, le=50)
        """Fold assignments to average over. None: more for smaller data."""

    settings: Settings

    def plan(self, candidates: Candidates) -> Plan:
        repeats = int(np.clip(_STEADY_SPECTRA // max(len(candidates.spectra), 1), 1, _MOST_REPEATS))
        return Plan(folds=self.settings.folds, repeats=self.settings.repeats or repeats)

    def fit(self, training: Training) -> Model:
        candidates = training.candidates
        if candidates.features.empty:
            raise NotApplicable("there are no features to learn from")
        views = _views(candidates)
        features = candidates.features.to_numpy()
        scores = candidates["first_pass_score"]

        def mean_score(values: Array) -> Array:
            return np.mean([model(values[:, view]) for model, view in zip(models, views, strict=True)], axis=0)

        for remaining in reversed(range(self.settings.rounds)):
            right, wrong = self._examples(candidates, scores)
            examples = features[right | wrong]
            models = [training.learner.fit(examples[:, view], right[right | wrong], training.rng) for view in views]
            if remaining:
                scores = mean_score(features)
        return lambda rows: mean_score(rows.features.to_numpy())

    def _examples(self, candidates: Candidates, scores: Array) -> tuple[Array, Array]:
        q, is_decoy = candidates.q_values(scores), candidates["is_decoy"]
        for rate in (self.settings.training_fdr, _LOOSEST_RATE):
            right = (q <= rate) & ~is_decoy
            if right.sum() >= _FEWEST_EXAMPLES:
                break
        else:
            raise NotApplicable("there are too few confident matches")
        # The decoys that win their spectra are the ones that matter, and the rest would swamp them.
        winning = is_decoy & np.isfinite(q)
        wrong = winning if winning.sum() >= _ENOUGH_WINNING_DECOYS else is_decoy
        if wrong.sum() < _FEWEST_EXAMPLES:
            raise NotApplicable("there are too few decoy matches")
        return right, wrong


def _views(candidates: Candidates) -> list[slice | Array]:
    """The columns of each model. The right examples are those that the engines agree on, so a model that sees the
    engines' scores undervalues a good match that only one of them found. A second model judges by the spectrum, and a
    third as it would with the best engine alone."""
    names = candidates.features.columns
    plugins = names.str.split(":").str[0]
    if len(candidates.engines) < 2 or "fragments" not in plugins:
        return [slice(None)]
    best = max(candidates.engines, key=lambda engine: candidates.accepted(candidates.main_score(engine), 0.05).sum())
    by_spectrum = ~plugins.isin(["engine-scores", "agreement"])
    return [slice(None), by_spectrum, by_spectrum | names.str.startswith(f"engine-scores:{best}:")]
