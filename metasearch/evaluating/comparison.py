"""What is compared, and the tables that the comparison gives."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.evaluating.methods import Method
from metasearch.evaluating.metrics import curves, measure
from metasearch.evaluating.truth import Truth, View
from metasearch.model.candidates import Candidates
from metasearch.rescoring.information_gain import information_gain

ENGINE_ALONE = "engine alone"


@dataclass(frozen=True, kw_only=True)
class Design:
    """What an evaluation compares: the methods, the proteins known to be in the sample, and the number of trials."""

    methods: Sequence[Method]
    known: tuple[str, ...]
    """The accessions of the proteins that are known to be in the sample."""
    trials: int = 5
    subset_trials: int = 1
    judged_ranks: int = 1


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The tables that an evaluation produces."""

    engines: tuple[str, ...]
    sample: dict[str, int]
    """The numbers of spectra, of answerable spectra, of judged matches and of right matches. See `Truth`."""
    metrics: pd.DataFrame
    """A row for each method, set of engines and trial."""
    curves: pd.DataFrame
    """The ROC and precision-recall curves of the first trial of each method and set of engines."""
    iterations: pd.DataFrame
    information_gain: pd.DataFrame
    notices: pd.DataFrame


@dataclass
class Records:
    """Collects the measurements of one method after another."""

    metrics: list[dict[str, object]] = field(default_factory=list)
    curves: list[pd.DataFrame] = field(default_factory=list)
    iterations: list[pd.DataFrame] = field(default_factory=list)
    gains: dict[str, float] = field(default_factory=dict)
    notices: list[tuple[str, str, str]] = field(default_factory=list)

    def add(self, method: str, engines: str, trial: int, view: View, scores: Array, fell_back_to: str = "") -> None:
        entrant = {"method": method, "engines": engines}
        self.metrics.append({**entrant, "trial": trial + 1, **measure(view, scores), "fell_back_to": fell_back_to})
        if not trial:
            self.curves.append(curves(view, scores).assign(**entrant)[[*entrant, "curve", "x", "y"]])

    def add_gains(self, view: View, blocks: Iterable[Candidates]) -> None:
        """Record the information gain of each feature that has none yet. `blocks` are the view's candidates."""
        judged, count = [], 0
        for own in blocks:
            new = own.features.drop(columns=list(self.gains), errors="ignore").set_axis(count + np.arange(len(own)))
            judged.append(new[new.index.isin(view.rows)])
            count += len(own)
        for name, values in pd.concat(judged).items():
            self.gains[name] = information_gain(values.fillna(values.median()).to_numpy(), view.truth.is_right)

    def comparison(self, engines: tuple[str, ...], spectra: int, truth: Truth) -> Comparison:
        gains = pd.DataFrame(self.gains.items(), columns=["feature", "information_gain"])
        no_iterations = pd.DataFrame(columns=["method", "iteration", "auroc", "folds_running"])
        return Comparison(
            engines=engines,
            sample={
                "spectra": spectra,
                "answerable_spectra": len(truth.answerable),
                "judged_matches": len(truth.is_right),
                "right_matches": int(truth.is_right.sum()),
            },
            metrics=pd.DataFrame(self.metrics),
            curves=pd.concat(self.curves, ignore_index=True),
            iterations=pd.concat(self.iterations or [no_iterations], ignore_index=True)[list(no_iterations)],
            information_gain=gains.sort_values("information_gain", ascending=False, kind="stable", ignore_index=True),
            notices=pd.DataFrame(self.notices, columns=["method", "engines", "notice"]),
        )
