"""The permutation importance of a model's features."""

from dataclasses import replace

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.host.kinds.combiner import Model
from metasearch.model.candidates import Candidates

_SAMPLE = 150


def reliance(model: Model, candidates: Candidates, scores: Array, seed: int) -> dict[str, float]:
    """Return each feature's importance, highest first: its share of the change in scores when each is permuted in turn.

    It is measured on a sample of the spectra's best candidates.
    """
    names = list(candidates.features)
    rng = np.random.default_rng(seed)
    rows = np.sort(rng.permutation(candidates.winners(scores))[:_SAMPLE])
    if not names or not len(rows):
        return {}
    copies = candidates.take(np.tile(rows, len(names) + 1))
    values = copies.features.to_numpy(copy=True).reshape(len(names) + 1, len(rows), len(names))
    for column in range(len(names)):
        values[column, :, column] = rng.permutation(values[column, :, column])
    copies = replace(copies, features=pd.DataFrame(values.reshape(-1, len(names)), columns=names))
    changed = model(copies).reshape(len(names) + 1, len(rows))
    effect = np.abs(changed[:-1] - changed[-1]).mean(axis=1)
    if not effect.any():
        return {}
    return {
        names[column]: round(float(effect[column] / effect.sum()), 4) for column in np.argsort(-effect, kind="stable")
    }
