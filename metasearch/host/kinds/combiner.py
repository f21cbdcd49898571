"""Combiners, which choose the training labels and run the training loop. The core cross-validates them."""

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
"""A function that gives each candidate a finite score, higher for right matches. It is never given the labels."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How the core should run a combiner."""

    folds: int = 5
    """The number of cross-validation folds. With 1, a model scores the rows that it was trained on. That can understate
    the error rate, so the run warns."""
    repeats: int = 1
    """How many different assignments of rows to folds are made. Their scores are averaged."""
    rescale: bool = True
    """Whether to put the folds' scores on one scale. That is not needed when they are probabilities or votes."""
    calibrated: bool = False
    """True if the scores are log-odds of being right. Error probabilities then come from them, not from the decoys."""
    max_training_rows: int = 200_000
    """The most rows to train on. A larger training set is sampled, whole spectra at a time."""
    fall_back: bool = True
    """Whether to use the best single score instead of the model when that identifies more."""


@dataclass(frozen=True, kw_only=True)
class Training:
    candidates: Candidates
    """The rows to train on, with their target and decoy labels and their features."""
    learner: Learner
    rng: np.random.Generator
    fdr: float
    """The false discovery rate that the user asked for."""
    notify: Callable[[str], None]


class Combiner(Plugin, ABC):
    default_learner: ClassVar[str] = "logistic"
    default_features: tuple[str, ...] | None = None
    """The features to compute unless the user lists them. None means every feature that is on by default."""
    learns: ClassVar[bool] = True
    """Whether it uses the learner."""
    by_block: ClassVar[bool] = False
    """Whether the combiner can work on a large experiment that is processed in blocks of spectra. Set it to True if
    `plan`, `fit` and `files` can be given a sample of the rows, without the peaks of their spectra; if its models can
    be sent to other machines; and if they depend only on that sample, its settings and its source code. Otherwise the
    whole experiment is loaded into memory at once."""

    @property
    def spare_decoys(self) -> bool:
        """Whether to search a second decoy set, which is used for training and never for the reported FDR."""
        return False

    def plan(self, candidates: Candidates) -> Plan:
        return Plan()

    @abstractmethod
    def fit(self, training: Training) -> Model:
        """Train and return a model. Raise NotApplicable if there is too little to learn from.

        It is called once per fold, perhaps from several threads at once.
        """

    def files(self, training: Training) -> Mapping[str, bytes]:
        """Return extra files for the result folder, such as a saved model, as their contents by file name.

        It is called once, with the rows of all the folds.
        """
        return {}
