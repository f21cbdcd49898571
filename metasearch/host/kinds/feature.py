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
"""By name, a number for each candidate. NaN is replaced by the column's median."""


class Need(Enum):
    """What a feature cannot do without. When it is missing, the feature is off, with a notice."""

    PEAKS = "spectra"
    PRECURSORS = "precursor masses"
    RETENTION_TIMES = "retention times"
    FASTA = "a FASTA file"
    TWINS = "decoys that can be paired with their target proteins"
    FIRST_PASS = "enough confident matches"
    """Those of the quick model, which is trained on the features that need none."""
    LABELS = "the target and decoy labels"
    """Puts the error rate at risk, so the run warns."""


class FeatureBase(Plugin):
    needs: ClassVar[frozenset[Need]] = frozenset()
    by_default: ClassVar[bool] = True
    by_block: ClassVar[bool] = False
    """True if it can be given one block of a large experiment at a time, perhaps on another machine, and if its answer
    depends only on that block, its settings and its source. Otherwise the experiment is held in memory at once."""


class Feature(FeatureBase, ABC):
    @abstractmethod
    def compute(self, candidates: Candidates) -> Columns:
        """It must treat a wrong target exactly as it treats a decoy. May raise NotApplicable."""


class TrainedFeature(FeatureBase, ABC):
    """A feature that learns from the run's confident matches. The core cross-fits it by peptide."""

    @abstractmethod
    def fit(self, confident: Candidates, rng: np.random.Generator) -> Callable[[Candidates], Columns]:
        """Return the function that computes the columns for other peptides. May raise NotApplicable."""
