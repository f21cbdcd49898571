"""A combiner: it chooses the examples to learn from. The core cross-validates it by peptide."""

from pydantic import Field

from metasearch.plugin import Candidates, Combiner, Model, Plan, PluginSettings, Training


class OneRound(Combiner):
    """Learns the confident targets against the decoys, once."""

    name = "one-round"
    by_block = True

    class Settings(PluginSettings):
        training_fdr: float = Field(0.05, gt=0, le=0.5)

    def plan(self, candidates: Candidates) -> Plan:
        # To compare methods, report this one's own answer even where a single score finds more.
        return Plan(folds=3, fall_back=False)

    def fit(self, training: Training) -> Model:
        candidates = training.candidates
        right = candidates.accepted(candidates["first_pass_score"], self.settings.training_fdr)
        examples = right | candidates["is_decoy"]
        # With no right examples this raises NotApplicable, and the run falls back on the best single score.
        learnt = training.learner.fit(candidates.features.to_numpy()[examples], right[examples], training.rng)
        return lambda rows: learnt(rows.features.to_numpy())
