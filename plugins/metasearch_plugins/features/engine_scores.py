"""What the engines said, made fit for a learner."""

import numpy as np

from metasearch.plugin import Array, Candidates, Columns, Feature
from metasearch_plugins.features.rivals import lead_over_rivals

_WORST_PERCENTILE = 1


def _worst(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(np.percentile(finite, _WORST_PERCENTILE)) if len(finite) else 0.0


class EngineScores(Feature):
    """Every engine's scores, with a flag for whether it proposed the match and its lead over the runner-up."""

    name = "engine-scores"
    by_block = True

    def compute(self, candidates: Candidates) -> Columns:
        columns = {}
        for engine, scores in candidates.engines.items():
            for score in scores:
                if score.kind != "info":
                    values = score.oriented(candidates.engine_scores[f"{engine}:{score.name}"].to_numpy())
                    if score.kind != "plain":
                        values = np.where(np.isnan(values), _worst(values), values)
                    columns[f"{engine}:{score.name}"] = values.astype(np.float32)
            rank = candidates.engine_scores[f"{engine}:rank"].to_numpy()
            columns[f"{engine}:present"] = ~np.isnan(rank)
            if scores[0].kind == "plain":
                continue
            main = candidates.main_score(engine)
            floor = _worst(main)
            gap = lead_over_rivals(candidates["spectrum"], np.where(np.isnan(main), floor, main), floor)
            # Engines break ties by database order, which can follow the label; a tie for first is first.
            columns[f"{engine}:rank"] = np.where(np.isnan(rank), 0, np.where(gap >= 0, 1, 1 / np.maximum(rank, 2)))
            columns[f"{engine}:gap"] = np.arcsinh(gap).astype(np.float32)
        return columns


class Agreement(Feature):
    """How many engines proposed the match, and how many put it first."""

    name = "agreement"
    by_block = True

    def compute(self, candidates: Candidates) -> Columns:
        if len(candidates.engines) < 2:
            return {}
        proposers, votes = np.zeros((2, len(candidates)), np.float32)
        for engine in candidates.engines:
            main = candidates.main_score(engine)
            proposers += ~np.isnan(main)
            votes += lead_over_rivals(candidates["spectrum"], main, -np.inf) >= 0
        _, spectrum, size = np.unique(candidates["spectrum"], return_inverse=True, return_counts=True)
        return {"proposers": proposers, "votes": votes, "candidates": np.log(size)[spectrum]}
