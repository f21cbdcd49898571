"""How well one set of scores agrees with the truth."""

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score, precision_recall_curve, roc_auc_score, roc_curve

from metasearch.arrays import Array
from metasearch.evaluating.truth import Truth, View
from metasearch.model.competition import best_of_each, scramble
from metasearch.rescoring.single_scores import below_the_rest

PERCENTS = (1, 5, 10)
"""The false discovery rates to report at. PepArML's figures use the last."""
_CURVE_POINTS = 250


def auroc(view: View, scores: Array) -> float:
    return float(roc_auc_score(view.truth.is_right, below_the_rest(view.judged(scores))))


def measure(view: View, scores: Array) -> dict[str, float]:
    """Return the metrics of one set of scores, by name.

    `scores` has a value for each of the view's candidates, which is NaN if the method did not propose that candidate.
    """
    truth, candidates, judged = view.truth, view.candidates, view.judged(scores)
    q = np.where(candidates["is_decoy"], np.inf, candidates.q_values(scores))
    chosen = view.judged(q) <= PERCENTS[-1] / 100
    metrics = {
        "auroc": auroc(view, scores),
        "average_precision": float(average_precision_score(truth.is_right, below_the_rest(judged))),
        "net_prediction": float(chosen[truth.is_right].mean() + 1 - chosen[~truth.is_right].mean()) / 2,
    }
    for percent in PERCENTS:
        accepted = q <= percent / 100
        answered = np.isin(truth.answerable, candidates["spectrum"][accepted & view.is_right])
        metrics |= {
            f"sensitivity_true_{percent}": sensitivity_at_true_fdr(truth, judged, percent / 100),
            f"sensitivity_estimated_{percent}": float(answered.mean()),
            f"accepted_{percent}": int(accepted.sum()),
            f"true_fdr_{percent}": float(1 - view.is_right[accepted].mean()) if accepted.any() else np.nan,
        }
    return metrics


def sensitivity_at_true_fdr(truth: Truth, judged: Array, fdr: float) -> float:
    """Return the largest share of the answerable spectra that any threshold gets right at a true FDR within `fdr`.

    `judged` has a score for each judged match. Only each spectrum's best match counts.
    """
    best = best_of_each(truth.spectrum, judged, scramble(np.arange(len(judged)), 0))
    best = best[np.argsort(-judged[best], kind="stable")]
    right, selected = np.cumsum(truth.is_right[best]), np.arange(1, len(best) + 1)
    ends_a_tie = np.diff(judged[best], append=-np.inf) < 0
    return float(right[ends_a_tie & (selected - right <= fdr * selected)].max(initial=0)) / len(truth.answerable)


def curves(view: View, scores: Array) -> pd.DataFrame:
    """Return points of the ROC curve and the precision-recall curve, in the columns curve, x and y.

    For `roc`, x is the false and y the true positive rate. For `pr`, x is the recall and y the precision.
    """
    judged = below_the_rest(view.judged(scores))
    false_rate, true_rate, _ = roc_curve(view.truth.is_right, judged)
    precision, recall, _ = precision_recall_curve(view.truth.is_right, judged, drop_intermediate=True)
    parts = []
    for name, x, y in ("roc", false_rate, true_rate), ("pr", recall[::-1], precision[::-1]):
        travelled = np.cumsum(np.hypot(np.diff(x, prepend=x[0]), np.diff(y, prepend=y[0])))
        kept = np.unique([*np.searchsorted(travelled, np.linspace(0, travelled[-1], _CURVE_POINTS)), len(x) - 1])
        parts.append(pd.DataFrame({"curve": name, "x": x[kept], "y": y[kept]}))
    return pd.concat(parts, ignore_index=True)
