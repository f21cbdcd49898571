"""The first search on the real runs: beside the rivals, by feature group, and under other conditions.

python -m benchmarks.identifications [--seeds 3] [PART ...]
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import random_engine
from benchmarks.real_runs import RealRun, inputs_of, quiet_context, real_runs
from benchmarks.rivals import rival_scores
from metasearch.arrays import Array
from metasearch.cli.options import split_names
from metasearch.concluding.confidence import assess
from metasearch.concluding.winners import Winners
from metasearch.model.candidates import Candidates
from metasearch.model.evidence import Evidence
from metasearch.rescoring.features import chosen_features
from metasearch.rescoring.merging.merge import Merged
from metasearch.workflows.context import RunContext
from metasearch.workflows.gather import gather_evidence
from metasearch.workflows.stages import add_features, merge, score_candidates
from metasearch_plugins.features.replicates import Replicates
from metasearch_plugins.features.spectrum_intensity import SpectrumIntensity

OURS = "metasearch"
MEASURES = ["PSMs 1%", "PSMs 5%", "peptides 5%"]
Counts = Iterator[tuple[str, list[int]]]


@dataclass(frozen=True)
class Trial:
    """One run, searched with one seed."""

    run: RealRun
    evidence: Evidence
    context: RunContext

    @classmethod
    def search(cls, run: RealRun, settings: dict[str, Any]) -> "Trial":
        return cls(run, *gather_evidence(*inputs_of(run), quiet_context(settings | {"passes": []}, (random_engine,))))

    def again(self, settings: dict[str, Any]) -> "Trial":
        return self.search(self.run, {"seed": self.context.settings.seed, "engines": [*self.evidence.hits]} | settings)

    @cached_property
    def merged(self) -> Merged:
        return merge(self.evidence, self.context)

    @cached_property
    def featured(self) -> Candidates:
        return add_features(self.merged.candidates, self.context)

    def count(self, scores: Array) -> list[int]:
        confidence = assess(Winners.of(self.merged, scores))
        at_5 = confidence.counts(0.05)
        return [confidence.counts(0.01)["psms"], at_5["psms"], at_5["peptides"]]

    def ours(self) -> list[int]:
        return self.count(score_candidates(self.featured, self.context).scores)


def rivals(trial: Trial) -> Counts:
    for name, scores in rival_scores(trial.merged.candidates, trial.context.settings.seed).items():
        yield name, trial.count(scores)
    others = [name for name in trial.evidence.hits if name != "builtin"]
    for engines in [["builtin"], others] if others and "builtin" in trial.evidence.hits else ():
        yield f"{OURS} with {', '.join(engines)}", replace(trial, evidence=trial.evidence.only(engines)).ours()


def ablation(trial: Trial) -> Counts:
    """A feature is withheld from the combiner; the first pass, which picks the first examples, still had it."""
    features, columns = chosen_features(trial.context.registry, trial.context.settings), trial.featured.features
    for left_out in features:
        fewer = replace(trial.featured, features=columns.loc[:, ~columns.columns.str.startswith(f"{left_out}:")])
        yield f"without {left_out}", trial.count(score_candidates(fewer, trial.context).scores)
    for extra in Replicates(), SpectrumIntensity():
        more = replace(trial.featured, features=columns.assign(**extra.compute(trial.featured)))
        yield f"with {extra.name}", trial.count(score_candidates(more, trial.context).scores)


def useless_engine(trial: Trial) -> Counts:
    yield "with a random engine", trial.again(trial.run.settings | {"engines": [*trial.evidence.hits, "random"]}).ours()


def separate_decoys(trial: Trial) -> Counts:
    yield "separate decoy searches", trial.again(trial.run.settings | {"decoys.search": "separate"}).ours()


def no_settings(trial: Trial) -> Counts:
    yield "no settings given", trial.again({}).ours()


PARTS: dict[str, Callable[[Trial], Counts]] = {
    part.__name__.replace("_", "-"): part for part in (rivals, ablation, useless_engine, separate_decoys, no_settings)
}


def show(counts: pd.DataFrame, part: str) -> None:
    """Means over the seeds."""
    by_run = counts[counts["part"].isin([part, OURS])].groupby(["method", "run"], sort=False)[MEASURES].mean()
    pooled = by_run.groupby("method", sort=False).sum()
    print(f"\n== {part}")
    if part != "rivals":
        change = (100 * (pooled / pooled.loc[OURS] - 1)).add_suffix(" change")
        print(pooled.join(change).round(1).to_string())
        print(by_run["PSMs 5%"].unstack().round(1).to_string())
        return
    for measure in MEASURES:
        table = by_run[measure].unstack().assign(total=pooled[measure])
        best = table[~table.index.str.startswith(OURS)].drop(columns="total").max()
        table.loc["best rival of each run"] = [*best, best.sum()]
        table.loc["gain, %"] = 100 * (table.loc[OURS] / table.loc["best rival of each run"].replace(0, np.nan) - 1)
        print(f"\n{measure}\n{table.round(1).to_string()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--engines", type=split_names, help="such as builtin,sage; all that are found by default")
    arguments = parser.parse_args()
    parts = {name: PARTS[name] for name in arguments.parts or PARTS}
    rows = []
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.seeds):
        for run in real_runs():
            trial = Trial.search(run, run.settings | {"seed": seed, "engines": arguments.engines})
            rows.append((OURS, OURS, run.name, *trial.ours()))
            print(f"seed {seed}, {run.name}: {rows[-1][3:]}", flush=True)
            rows += [(name, method, run.name, *found) for name, part in parts.items() for method, found in part(trial)]
    for name in parts:
        show(pd.DataFrame(rows, columns=["part", "method", "run", *MEASURES]), name)


if __name__ == "__main__":
    main()
