"""The error rate of small runs against simulated truth, and the guards that hold it for any plugin."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import KNeighborsClassifier

from metasearch.auditing.estimate import estimate_error, verdict
from metasearch.plugin import Combiner, Feature, Learner, Need, Plan, TrainedFeature, hookimpl
from metasearch.preparing.database.entrapment import with_entrapment
from metasearch.preparing.database.mapping import locate
from metasearch.simulation.run import Recipe, simulate
from metasearch.workflows.audit import count_errors
from tests.pipeline import first_search, identify, quiet_context
from tests.truth import excess, judged_targets

SETTINGS = {"engines": ["builtin"], "search.precursor_tol": "20ppm", "search.fragment_tol": "0.02Da"}


class Memoriser(Learner):
    name = "memoriser"

    def build(self, seed):
        return KNeighborsClassifier(1)


class EveryTargetIsRight(Combiner):
    name = "trusting"

    def plan(self, candidates):
        return Plan(fall_back=False)

    def fit(self, training):
        rows = training.candidates
        learnt = training.learner.fit(rows.features.to_numpy(), ~rows["is_decoy"], training.rng)
        return lambda others: learnt(others.features.to_numpy())


class Unvalidated(EveryTargetIsRight):
    name = "unvalidated"

    def plan(self, candidates):
        return Plan(folds=1, fall_back=False)


class Spy(Feature):
    name = "spy"
    by_default = False
    seen: ClassVar = []

    def compute(self, candidates):
        self.seen.append(set(candidates.table))
        return {}


class TrainedSpy(TrainedFeature):
    name = "trained-spy"
    by_default = False
    overlaps: ClassVar = []

    def fit(self, confident, rng):
        def predict(rows):
            Spy.seen.append(set(rows.table))
            self.overlaps.append(np.isin(rows["twin_group"], confident["twin_group"]).sum())
            return {}

        return predict


class Position(Feature):
    """Well meant, but only a target is in the proteins that a feature is shown."""

    name = "position"
    by_default = False

    def compute(self, candidates):
        found, place = locate(candidates.peptides, candidates.proteins), np.full(len(candidates), np.nan)
        place[found.peptide] = found.position / candidates.proteins.lengths[found.protein]
        return {"place": place, "length": candidates.peptides.lengths}


class KnowingPosition(Position):
    name = "knowing-position"
    needs = frozenset({Need.LABELS})

    def compute(self, candidates):
        return super().compute(candidates.without_labels())


class Plugins:
    @hookimpl
    def register_learners(self):
        return [Memoriser]

    @hookimpl
    def register_combiners(self):
        return [EveryTargetIsRight, Unvalidated]

    @hookimpl
    def register_features(self):
        return [Spy, TrainedSpy, Position, KnowingPosition]


def searched(seed=1, foreign_share=0.3, **settings):
    run = simulate(Recipe(seed=seed, spectra=1500, foreign_share=foreign_share, coisolated_share=0.3))
    return identify(run.spectra, run.proteins, quiet_context(SETTINGS | {"seed": seed} | settings, (Plugins(),))), run


@pytest.fixture(scope="module")
def trials():
    return [(results.summary, judged_targets(results, run)) for results, run in map(searched, range(1, 5))]


@pytest.mark.parametrize("level", ["psms", "peptides", "proteins"])
def test_the_error_rate_holds_and_three_times_as_much_would_not(trials, level):
    targets = pd.concat(judged[level] for _, judged in trials)
    assert max(excess(targets, rate) for rate in (0.01, 0.05, 0.1)) < 3
    assert excess(targets, 0.1, understated=3) > 4


def test_the_guard_leaves_the_bundled_features_alone(trials):
    assert not [notice for summary, _ in trials for notice in summary["notices"] if "poor matches" in notice]


def test_a_column_that_tells_the_labels_is_left_out_unless_it_asked_for_them():
    guarded, _ = searched(foreign_share=1.0, features=["engine-scores", "position"])
    assert [name for name in guarded.features if name.startswith("position")] == ["position:length"]
    assert any("feature position tells" in notice and "'place'" in notice for notice in guarded.summary["notices"])
    knowing, _ = searched(foreign_share=1.0, features=["engine-scores", "knowing-position"])
    assert "knowing-position:place" in knowing.features
    assert any("knowing-position sees the target and decoy" in notice for notice in knowing.summary["notices"])


def test_learning_beats_the_engine(trials):
    learnt = sum(summary["counts_at_5_percent"]["psms"] for summary, _ in trials)
    assert learnt > sum(summary["engines_at_5_percent"]["builtin"]["psms"] for summary, _ in trials)


@pytest.mark.parametrize("method", [{}, {"learner": "memoriser"}, {"learner": "memoriser", "combiner": "trusting"}])
def test_a_sample_with_nothing_to_find_yields_nothing(method):
    assert searched(foreign_share=1.0, **method)[0].summary["counts_at_5_percent"]["psms"] == 0


def test_without_the_folds_the_memoriser_would_cheat():
    summary = searched(foreign_share=1.0, learner="memoriser", combiner="unvalidated")[0].summary
    assert summary["counts"]["psms"] > 500
    assert any("rows that it was trained on" in notice for notice in summary["notices"])


def test_features_see_no_labels_and_never_the_peptides_that_they_were_trained_on():
    searched(features=["engine-scores", "spy", "trained-spy"])
    assert len(Spy.seen) > 2
    assert not {"is_decoy", "is_spare_decoy", "proteins"} & set().union(*Spy.seen)
    assert sum(TrainedSpy.overlaps) == 0


def test_the_audit_catches_protein_evidence_that_twins_do_not_share():
    run = simulate(Recipe(spectra=2000, proteins=150, present_proteins=12, foreign_share=0.6))
    counts = {"protein-evidence": [], "protein-evidence-published": []}
    for seed in range(1, 4):
        context = quiet_context(SETTINGS | {"search.precursor_tol": "0.3Da", "passes": [], "seed": seed})
        entrapping = with_entrapment(run.proteins, context.settings.search.enzyme, seed)
        with context.scheduler() as scheduler:
            for feature, own in counts.items():
                settings = context.settings.changed(features=("engine-scores", "peptide", feature))
                experiment = first_search(run.spectra, entrapping, settings, scheduler)
                own.append(count_errors(experiment, run.proteins, scheduler, groups=False).counts)
    shared, published = (estimate_error(pd.concat(own)) for own in counts.values())
    assert verdict(published, 0.01)[0] == "inflated"
    assert (shared["estimated_error"] < shared["claimed_fdr"] + 3 * shared["standard_error"].clip(0.005)).all()
