"""Combiners: they choose the training labels and the loop. The core cross-validates them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from metasearch.arrays import Array
from metasearch.host.kinds.base import Plugin
from metasearch.host.kinds.learner import Learner
from metasearch.model.candidates import Candidates

Model = Callable[[Candidates], Array]
"""Gives each candidate a finite score, higher for right matches. It is never shown labels."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How the core should run a combiner."""

    folds: int = 5
    """1 scores the rows that it was trained on. That can understate the error rate, so the run warns."""
    repeats: int = 1
    """Fold assignments to average over."""
    rescale: bool = True
    """Put the folds' scores on one scale. Not needed when they are probabilities or votes."""
    calibrated: bool = False
    """The scores are log-odds of being right, so error probabilities come from them and not from the decoys."""
    max_training_rows: int = 200_000
    """A larger training set is sampled, by spectrum."""
    fall_back: bool = True
    """Use the best single score instead when that identifies more."""


@dataclass(frozen=True, kw_only=True)
class Training:
    candidates: Candidates
    """With labels and features."""
    learner: Learner
    rng: np.random.Generator
    fdr: float
    """The rate that the user asked for."""
    notify: Callable[[str], None]


class Combiner(Plugin, ABC):
    default_learner: ClassVar[str] = "logistic"
    default_features: tuple[str, ...] | None = None
    """None: every feature that is on by default."""
    learns: ClassVar[bool] = True
    """Whether it uses the learner."""
    by_block: ClassVar[bool] = False
    """True if, in a large experiment, `plan`, `fit` and `files` can be given a sample of the rows whose spectra have no
    peaks; if its models can be sent to other machines; and if they depend only on that sample, its settings and its
    source. Otherwise the experiment is held in memory at once."""

    @property
    def spare_decoys(self) -> bool:
        """Whether to search a second decoy set, which is used for training and never for the reported FDR."""
        return False

    def plan(self, candidates: Candidates) -> Plan:
        return Plan()

    @abstractmethod
    def fit(self, training: Training) -> Model:
        """Called once per fold, perhaps from several threads. Raise NotApplicable if there is too little to learn."""

    def files(self, training: Training) -> Mapping[str, bytes]:
        """Extra files for the result folder, by name, such as a saved model. Called once, with every fold's rows."""
        return {}
