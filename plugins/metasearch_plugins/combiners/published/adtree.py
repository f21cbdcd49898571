"""The ADTree protocol: train on the top ten ranks, calibrate, save the model, and apply it to another run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from metasearch.plugin import (
    Array,
    Candidates,
    Combiner,
    FittedLearner,
    InputError,
    Model,
    NotApplicable,
    Plan,
    PluginSettings,
    Training,
)
from metasearch_plugins import citations
from metasearch_plugins.combiners.published import labels
from metasearch_plugins.combiners.published.drawing import draw_tree
from metasearch_plugins.combiners.published.model_file import ModelFile, SavedCalibration, fingerprint
from metasearch_plugins.features.published.engine_columns import within_rank
from metasearch_plugins.learners.estimators import logistic_weights
from metasearch_plugins.learners.published.rules import RuleTree

_CALIBRATION_FOLDS = 3
_PENALTIES = np.array([1e-2, 1e-6])


class ADTreeProtocol(Combiner):
    """Trains readable rules on known proteins, or else on decoys, and saves them for other runs."""

    name = "adtree"
    citation = citations.ADTREE
    default_learner = "adtree"
    default_features = ("sequest", "adtree", "spectrum-intensity", "protein-evidence")

    class Settings(PluginSettings):
        known: labels.ProteinList | None = None
        """The sample's proteins. Without them, confident targets are learnt against decoys."""
        training_fdr: float = Field(0.05, gt=0, le=0.5)
        """What makes a target confident, when no proteins are known."""
        ranks: int = Field(10, ge=1)
        calibrate: bool = True
        """With known proteins, take error probabilities from logistic calibration and not from the decoys."""
        folds: int = Field(5, ge=1, le=20)

    settings: Settings

    def __init__(self, settings: PluginSettings | None = None) -> None:
        super().__init__(settings)
        self._known = None if self.settings.known is None else labels.accessions_of(self.settings.known)
        self._calibrates = self._known is not None and self.settings.calibrate

    def plan(self, candidates: Candidates) -> Plan:
        return Plan(folds=self.settings.folds, rescale=False, calibrated=self._calibrates, fall_back=False)

    def fit(self, training: Training) -> Model:
        learnt, calibration = self._train(training)
        return lambda rows: _calibrated(learnt(rows.features.to_numpy()), calibration)

    def files(self, training: Training) -> Mapping[str, bytes]:
        if not hasattr(training.learner.build(0), "rules_text"):
            training.notify(f"No model is saved: that needs the learner adtree, not {training.learner.name}.")
            return {}
        learnt, calibration = self._train(training)
        tree: RuleTree = learnt.estimator.tree_
        features = training.candidates.features
        saved = ModelFile.of(tree, features.median().to_dict(), calibration, training.candidates.spectra)
        return {"adtree.json": saved.model_dump_json(indent=1).encode() + b"\n"} | _readable(tree, list(features))

    def _train(self, training: Training) -> tuple[FittedLearner, SavedCalibration | None]:
        candidates = training.candidates
        if candidates.features.empty:
            raise NotApplicable("no feature varies")
        features, is_decoy = candidates.features.to_numpy(), candidates["is_decoy"]
        eligible = within_rank(candidates, self.settings.ranks)
        if self._known is None:
            right = candidates.accepted(candidates["first_pass_score"], self.settings.training_fdr)
            if right.sum() < labels.FEWEST_EXAMPLES:
                raise NotApplicable("too few matches are confident; raise options.combiner.adtree.training_fdr")
            used = right | (eligible & is_decoy)
            return training.learner.fit(features[used], right[used], training.rng), None

        in_known = labels.rows_in(candidates, labels.named_proteins(self._known, training))
        right = in_known & ~is_decoy & eligible
        labels.check_enough(right)
        # The known proteins' decoy twins are wrong examples too. Without them the rules would rest on protein
        # evidence alone, which twins share, and no match would reach the wanted FDR.
        used = eligible & (in_known | ~is_decoy) & ~candidates["is_spare_decoy"]
        features, right, peptide = features[used], right[used], candidates["twin_group"][used]
        learnt = training.learner.fit(features, right, training.rng)
        return learnt, _calibrate(training, features, right, peptide) if self._calibrates else None


def _calibrate(training: Training, features: Array, right: Array, peptide: Array) -> SavedCalibration:
    """Logistic regression on the margins of peptides that the learner has not seen."""
    fold = training.rng.integers(_CALIBRATION_FOLDS, size=peptide.max() + 1)[peptide]
    margins = np.zeros(len(right))
    for held_out in (fold == number for number in range(_CALIBRATION_FOLDS)):
        margins[held_out] = training.learner.fit(features[~held_out], right[~held_out], training.rng)(
            features[held_out]
        )
    slope, intercept = logistic_weights(np.column_stack([margins, np.ones(len(right))]), right, _PENALTIES)
    if slope <= 0:
        raise NotApplicable("what is learnt from some of the known proteins' peptides does not hold for the rest")
    return SavedCalibration(slope=slope, intercept=intercept)


def _calibrated(margins: Array, calibration: SavedCalibration | None) -> Array:
    return margins if calibration is None else calibration.slope * margins + calibration.intercept


def _readable(tree: RuleTree, names: list[str]) -> dict[str, bytes]:
    return {"adtree.txt": tree.text(names).encode(), "adtree.svg": draw_tree(tree, names).encode()}


class SavedModel(Combiner):
    """Applies the adtree.json of another run. Nothing is learnt from this one."""

    name = "saved-model"
    citation = citations.ADTREE
    learns = False

    class Settings(PluginSettings):
        model: str
        fill_missing: bool = False
        """Give a column that this run lacks its median from the training run."""
        calibrate: bool = True

        @model_validator(mode="before")
        @classmethod
        def _ask_for_the_file(cls, given: Any) -> Any:
            if "model" not in given:
                raise ValueError("name the model with --set options.combiner.saved-model.model=FOLDER/adtree.json")
            return given

    settings: Settings

    def __init__(self, settings: PluginSettings | None = None) -> None:
        super().__init__(settings)
        self._path = Path(self.settings.model).expanduser()
        self._saved = ModelFile.load(self._path)
        self._names = [feature.name for feature in self._saved.features]
        self._calibration = self._saved.calibration if self.settings.calibrate else None
        self.default_features = tuple(dict.fromkeys(name.split(":")[0] for name in self._names))

    def plan(self, candidates: Candidates) -> Plan:
        return Plan(folds=1, calibrated=self._calibration is not None, fall_back=False)

    def fit(self, training: Training) -> Model:
        candidates = training.candidates
        absent = {each.name: each.median for each in self._saved.features if each.name not in candidates.features}
        if absent and not self.settings.fill_missing:
            raise InputError(
                f"the model needs columns that this run lacks, or that do not vary in it: {', '.join(absent)}. "
                f"Use the training run's engines and inputs, with --features {','.join(self.default_features or ())}, "
                "or set options.combiner.saved-model.fill_missing=true",
                self._path,
            )
        if absent:
            training.notify(f"This run lacks {', '.join(absent)}, so the model is given its training run's medians.")
        if fingerprint(candidates.spectra) == self._saved.trained_on:
            training.notify(
                "The model seems to have been trained on these spectra, so the error rate may be higher than stated."
            )
        elif self._calibration:
            training.notify(
                "The pep column rests on the training run's calibration; q-values rest on this run's decoys."
            )
        tree = self._saved.tree
        return lambda rows: _calibrated(
            tree.margin(rows.features.assign(**absent)[self._names].to_numpy()), self._calibration
        )

    def files(self, training: Training) -> Mapping[str, bytes]:
        return _readable(self._saved.tree, self._names)
