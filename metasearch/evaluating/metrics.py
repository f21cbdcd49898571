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
    """`scores` lies beside the view's candidates; NaN is a row that the method did not propose."""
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
    """The most answerable spectra that a threshold on each spectrum's best match gets right, within `fdr`."""
    best = best_of_each(truth.spectrum, judged, scramble(np.arange(len(judged)), 0))
    best = best[np.argsort(-judged[best], kind="stable")]
    right, selected = np.cumsum(truth.is_right[best]), np.arange(1, len(best) + 1)
    ends_a_tie = np.diff(judged[best], append=-np.inf) < 0
    return float(right[ends_a_tie & (selected - right <= fdr * selected)].max(initial=0)) / len(truth.answerable)


def curves(view: View, scores: Array) -> pd.DataFrame:
    """Columns curve, x and y: false against true positive rate for `roc`, recall against precision for `pr`."""
    judged = below_the_rest(view.judged(scores))
    false_rate, true_rate, _ = roc_curve(view.truth.is_right, judged)
    precision, recall, _ = precision_recall_curve(view.truth.is_right, judged, drop_intermediate=True)
    parts = []
    for name, x, y in ("roc", false_rate, true_rate), ("pr", recall[::-1], precision[::-1]):
        travelled = np.cumsum(np.hypot(np.diff(x, prepend=x[0]), np.diff(y, prepend=y[0])))
        kept = np.unique([*np.searchsorted(travelled, np.linspace(0, travelled[-1], _CURVE_POINTS)), len(x) - 1])
        parts.append(pd.DataFrame({"curve": name, "x": x[kept], "y": y[kept]}))
    return pd.concat(parts, ignore_index=True)
