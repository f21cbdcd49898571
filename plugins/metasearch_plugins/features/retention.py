"""Whether a peptide elutes when its spectrum was taken."""

from collections.abc import Callable

import numpy as np

from metasearch.plugin import Candidates, Columns, Need, NotApplicable, TrainedFeature
from metasearch_plugins.features.retention_model import RunModel

_FEWEST_PEPTIDES = 12


class Retention(TrainedFeature):
    """Deviation from the retention time that a prior, adapted to each run, predicts; and its p-value."""

    name = "retention"
    by_block = True
    needs = frozenset({Need.RETENTION_TIMES})

    def fit(self, confident: Candidates, rng: np.random.Generator) -> Callable[[Candidates], Columns]:
        models = _fit_runs(confident)
        if not models:
            raise NotApplicable("no run has enough confident peptides with retention times that vary")
        if not any(model.is_informative for model in models.values()):
            raise NotApplicable("the retention times are uninformative: they do not follow the peptides' sequences")
        return lambda candidates: _columns(models, candidates)


def _fit_runs(confident: Candidates) -> dict[str, RunModel]:
    times = confident.per_spectrum("retention_time")
    models = {}
    for run, rows in confident.rows_by_run().items():
        timed = rows[np.isfinite(times[rows])]
        if len(timed) < _FEWEST_PEPTIDES:
            continue
        ranked = confident.table.take(timed).sort_values("first_pass_score", kind="stable")
        best = ranked.drop_duplicates("peptidoform", keep="last").index.to_numpy()
        if len(best) >= _FEWEST_PEPTIDES and np.ptp(times[best]) > 0:
            models[run] = RunModel.fit(confident.peptides.take(best), times[best])
    return models


def _columns(models: dict[str, RunModel], candidates: Candidates) -> Columns:
    from scipy.special import stdtr

    times = candidates.per_spectrum("retention_time")
    deviation, in_time, in_index = deviations = np.full((3, len(candidates)), np.nan)
    for run, rows in candidates.rows_by_run().items():
        if model := models.get(run):
            deviations[:, rows] = model.deviations(candidates.peptides.take(rows), times[rows])
    return {
        "deviation": deviation,
        "p_value": 2 * stdtr(4, -np.abs(in_time)),
        "surprise": np.log1p(in_time**2 / 4),
        "hydrophobicity_surprise": np.log1p(in_index**2 / 4),
    }
