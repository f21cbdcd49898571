"""One training sample from the candidates of many blocks, whose columns may differ."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metasearch.model.candidates import Candidates
from metasearch.model.competition import scramble
from metasearch.model.hits import Score
from metasearch.model.spectra import Spectra


def sample_of(candidates: Candidates, share: float, seed: int) -> Candidates:
    """Return a block's part of the training sample: the candidates of about that `share` of its spectra, without
    peaks."""
    chosen = scramble(np.arange(len(candidates.spectra)), seed) / 2.0**64 < share
    taken = candidates.take(chosen[candidates["spectrum"]])
    table = taken.table.assign(spectrum=(np.cumsum(chosen) - 1)[taken["spectrum"]])
    return replace(taken, table=table, spectra=Spectra.build(candidates.spectra.table[chosen]))


def joined_samples(samples: Sequence[Candidates]) -> Candidates:
    """Join the blocks' samples into one, renumbering their spectra."""
    starts = np.cumsum([0, *(len(each.spectra) for each in samples)])
    moved = [
        replace(each, table=each.table.assign(spectrum=each["spectrum"] + start))
        for each, start in zip(samples, starts, strict=False)
    ]
    return replace(Candidates.concatenate(moved), spectra=Spectra.concatenate([each.spectra for each in samples]))


@dataclass(frozen=True)
class CommonColumns:
    """The feature columns that a model is trained on, which are those that vary in the training sample.

    Calling it returns a block's candidates with exactly these columns. A block that lacks one, such as a blank run,
    gets the sample's median there.
    """

    medians: dict[str, float]
    engine_scores: list[str]
    engines: Mapping[str, tuple[Score, ...]]

    @classmethod
    def of(cls, sample: Candidates, left_out: Collection[str]) -> "CommonColumns":
        varying = (name for name, values in sample.features.items() if values.min() < values.max())
        medians = {name: float(sample.features[name].median()) for name in varying if name not in left_out}
        return cls(medians, list(sample.engine_scores), sample.engines)

    def __call__(self, candidates: Candidates) -> Candidates:
        given = candidates.features
        values = np.empty((len(self.medians), len(candidates)), np.float32)
        for column, (name, median) in zip(values, self.medians.items(), strict=True):
            column[:] = np.nan_to_num(given[name].to_numpy(), nan=median) if name in given else median
        features = pd.DataFrame(values.T, columns=list(self.medians), copy=False)
        scores = candidates.engine_scores.reindex(columns=self.engine_scores)
        return replace(candidates, features=features, engine_scores=scores, engines=self.engines)
