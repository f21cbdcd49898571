"""One training sample from the candidates of many blocks, whose columns may differ."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metasearch.model.candidates import Candidates
from metasearch.model.competition import scramble
from metasearch.model.hits import Score
from metasearch.model.spectra import Spectra

SAMPLE_ROWS = 250_000


def share_of(candidates: Candidates, share: float, seed: int) -> Candidates:
    """The rows of about that share of the spectra. These keep their table, and lose their peaks."""
    taken = candidates.take(scramble(candidates["spectrum"], seed) / 2.0**64 < share)
    rows, spectrum = np.unique(taken["spectrum"], return_inverse=True)
    spectra = Spectra.build(candidates.spectra.table.take(rows))
    return replace(taken, table=taken.table.assign(spectrum=spectrum), spectra=spectra, known_peptides=None)


def joined_shares(shares: Sequence[Candidates]) -> Candidates:
    starts = np.cumsum([0, *(len(each.spectra) for each in shares)])
    moved = [
        replace(each, table=each.table.assign(spectrum=each["spectrum"] + start))
        for each, start in zip(shares, starts, strict=False)
    ]
    return replace(Candidates.concatenate(moved), spectra=Spectra.concatenate([each.spectra for each in shares]))


@dataclass(frozen=True)
class CommonColumns:
    """Those that a model is trained on. A block that lacks one, such as a blank run, gets the sample's median."""

    medians: dict[str, float]
    engine_scores: list[str]
    engines: Mapping[str, tuple[Score, ...]]

    @classmethod
    def of(cls, sample: Candidates, left_out: Collection[str]) -> "CommonColumns":
        telling = (name for name, values in sample.features.items() if values.min() < values.max())
        medians = {name: float(sample.features[name].median()) for name in telling if name not in left_out}
        return cls(medians, list(sample.engine_scores), sample.engines)

    def __call__(self, candidates: Candidates) -> Candidates:
        given = candidates.features
        values = np.empty((len(self.medians), len(candidates)), np.float32)
        for column, (name, median) in zip(values, self.medians.items(), strict=True):
            column[:] = np.nan_to_num(given[name].to_numpy(), nan=median) if name in given else median
        features = pd.DataFrame(values.T, columns=list(self.medians), copy=False)
        scores = candidates.engine_scores.reindex(columns=self.engine_scores)
        return replace(candidates, features=features, engine_scores=scores, engines=self.engines)
