"""How PepArML trains, once some proteins are taken as present."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from metasearch.plugin import (
    Array,
    Candidates,
    Combiner,
    FittedLearner,
    Model,
    NotApplicable,
    Plan,
    PluginSettings,
    Training,
)
from metasearch.plugin.supervision import information_gain
from metasearch_plugins import citations
from metasearch_plugins.combiners.published.labels import rows_in, wrong_examples
from metasearch_plugins.features.published.engine_columns import within_rank


@dataclass(frozen=True)
class Classifier:
    columns: Array
    learnt: FittedLearner
    examples: Array
    """The training rows that it saw."""

    def __call__(self, rows: Candidates) -> Array:
        return self.learnt(rows.features.to_numpy()[:, self.columns])


@dataclass(frozen=True)
class SpectrumFolds:
    """The paper's cross-validation. Other spectra of a row's peptide may have trained the model that scores it."""

    fold_of_spectrum: Array
    classifiers: list[Classifier]

    def __call__(self, rows: Candidates) -> Array:
        scores, fold = np.zeros(len(rows)), self.fold_of_spectrum[rows["spectrum"]]
        for number, classifier in enumerate(self.classifiers):
            scores[fold == number] = classifier(rows.take(fold == number))
        return scores


def stratified_folds(is_true: Array, folds: int, rng: np.random.Generator) -> Array:
    """A fold for each item, with the true ones and the false ones each dealt out evenly."""
    fold = np.empty(len(is_true), np.int64)
    fold[np.lexsort((rng.random(len(is_true)), is_true))] = np.arange(len(is_true)) % folds
    return fold


class TrainingSettings(PluginSettings):
    split: Literal["peptide", "spectrum", "none"] = "peptide"
    """What the folds keep together. `spectrum` and `none` are the paper's two forms, and both warn."""
    folds: int = Field(5, ge=2, le=20)
    ranks: int = Field(1, ge=1)
    """Train on the matches that some engine ranks this high."""
    min_information_gain: float = Field(0.01, ge=0, le=1)
    false_per_true: float = Field(5.0, gt=0)
    max_examples: int = Field(20_000, ge=100)
    """Above this, both classes are sampled alike."""


class ProteinLabelled(Combiner):
    citation = citations.PEPARML
    default_learner = "forest"
    default_features = ("peparml",)

    settings: TrainingSettings

    def plan(self, candidates: Candidates) -> Plan:
        folds = self.settings.folds if self.settings.split == "peptide" else 1
        # Lower ranks are set aside before `max_examples` applies, so they should not use up the core's sample.
        return Plan(folds=folds, rescale=False, fall_back=False, max_training_rows=2_000_000)

    def train(self, training: Training, proteins: Array, seed: int) -> Model:
        """The same proteins and seed give the same model."""
        candidates, rng = training.candidates, np.random.default_rng(seed)
        eligible = within_rank(candidates, self.settings.ranks)
        right = rows_in(candidates, proteins) & ~candidates["is_decoy"] & eligible
        wrong = wrong_examples(training, right, eligible)
        if self.settings.split != "spectrum":
            return self._classifier(training, right, wrong, rng)
        has_right = np.bincount(candidates["spectrum"][right], minlength=len(candidates.spectra)) > 0
        fold_of_spectrum = stratified_folds(has_right, self.settings.folds, rng)
        kept = (fold_of_spectrum[candidates["spectrum"]] != fold for fold in range(self.settings.folds))
        return SpectrumFolds(fold_of_spectrum, [self._classifier(training, right & k, wrong & k, rng) for k in kept])

    def _classifier(self, training: Training, right: Array, wrong: Array, rng: np.random.Generator) -> Classifier:
        order = rng.permutation(len(right))
        wanted = min(wrong.sum(), round(self.settings.false_per_true * right.sum()))
        share = min(self.settings.max_examples / max(right.sum() + wanted, 1), 1)
        chosen = order[right[order]][: round(share * right.sum())], order[wrong[order]][: round(share * wanted)]
        examples = np.sort(np.concatenate(chosen))
        features, labels = training.candidates.features.to_numpy()[examples], right[examples]
        least = self.settings.min_information_gain
        columns = np.flatnonzero([information_gain(column, labels) >= least for column in features.T])
        if not len(columns):
            raise NotApplicable(f"no feature has an information gain of {least:g}; lower min_information_gain")
        return Classifier(columns, training.learner.fit(features[:, columns], labels, rng), examples)
