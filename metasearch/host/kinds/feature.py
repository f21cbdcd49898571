"""Features: numeric columns that help to tell right matches from wrong ones."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from enum import Enum
from typing import ClassVar

import numpy as np

from metasearch.arrays import Array
from metasearch.host.kinds.base import Plugin
from metasearch.model.candidates import Candidates

Columns = Mapping[str, Array]
"""Feature columns by name, each with one number for each candidate. NaN is replaced by the column's median."""


class Need(Enum):
    """An input that a feature requires. When it is missing, the feature is turned off, with a notice."""

    PEAKS = "spectra"
    PRECURSORS = "precursor masses"
    RETENTION_TIMES = "retention times"
    FASTA = "a FASTA file"
    TWINS = "decoys that can be paired with their target proteins"
    FIRST_PASS = "enough confident matches"
    """The confident matches of the quick model, a linear model trained on the features that do not need them."""
    LABELS = "the target and decoy labels"
    """A feature that sees the labels can make the error rate wrong, so the run warns."""


class FeatureBase(Plugin):
    """What `Feature` and `TrainedFeature` have in common."""

    needs: ClassVar[frozenset[Need]] = frozenset()
    by_default: ClassVar[bool] = True
    by_block: ClassVar[bool] = False
    """Whether the feature can work on a large experiment that is processed in blocks of spectra. Set it to True if it
    can be given one block at a time, perhaps on another machine, and if its result depends only on that block, its
    settings and its source code. Otherwise the whole experiment is loaded into memory at once."""


class Feature(FeatureBase, ABC):
    @abstractmethod
    def compute(self, candidates: Candidates) -> Columns:
        """Return the feature's columns for these candidates. May raise NotApplicable.

        It must treat a wrong target exactly as it treats a decoy.
        """


class TrainedFeature(FeatureBase, ABC):
    """A feature that learns from the run's confident matches. The core cross-fits it by peptide."""

    @abstractmethod
    def fit(self, confident: Candidates, rng: np.random.Generator) -> Callable[[Candidates], Columns]:
        """Learn from the `confident` matches, and return a function that computes the columns for other peptides.

        May raise NotApplicable.
        """
