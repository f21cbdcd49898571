from dataclasses import replace

import numpy as np
import pytest

from metasearch.chemistry.peptides import Peptides
from metasearch.errors import InputError
from metasearch.host.kinds.combiner import Training
from metasearch_plugins.combiners.published.decoy_filter import subset_of, threshold_for
from metasearch_plugins.combiners.published.retention_p_values import fit_retention
from metasearch_plugins.learners.published.network import BackpropagationClassifier
from tests.pipeline import add_features, merge, only
from tests.plugins.published.mixture import context_for, mixture, run

QUICK = {"options.learner.network.max_updates": 30_000}


@pytest.fixture(scope="module")
def candidates():
    context = context_for("mumal")
    return add_features(merge(only(mixture(), ["comet"]), context).candidates, context)


def test_the_threshold_accepts_the_most_that_equation_1_allows():
    scores, is_decoy = np.arange(12.0, 0, -1), np.array([0, 0, 1, 0, 0, 0, 1, 1, 0, 1, 1, 1], bool)
    assert [np.sum(scores > threshold_for(scores, is_decoy, fdr)) for fdr in (0, 0.2, 0.5, 1)] == [2, 6, 9, 12]
    assert threshold_for(np.array([5.0, 5.0, 1.0]), np.array([False, True, False]), 0) == 5


def test_two_passes_of_six_networks_for_each_charge_are_merged(candidates, monkeypatch):
    trained, learn = [], BackpropagationClassifier._learn

    def recorded(network, features, is_target):
        learn(network, features, is_target)
        trained.append((network, features, is_target))

    monkeypatch.setattr(BackpropagationClassifier, "_learn", recorded)
    context = context_for("mumal", **QUICK)
    learner, rng = context.create("learner", "network"), np.random.default_rng(0)
    training = Training(candidates=candidates, learner=learner, rng=rng, fdr=0.02, notify=context.notify)
    scores = context.create("combiner", "mumal").fit(training)(candidates.without_labels())

    assert [features.shape[1] for _, features, _ in trained] == [5] * 12 + [6] * 12
    assert [(each.hidden_nodes, each.learning_rate, each.epochs) for each, _, _ in trained[:6]] == [
        (4, 0.1, 1000), (4, 0.2, 1000), (4, 0.3, 1000), (5, 0.1, 2000), (5, 0.2, 2000), (5, 0.3, 2000),
    ]  # fmt: skip
    union = False
    for network, features, is_target in trained[12:18]:
        margins = network.decision_function(features)
        union |= margins > threshold_for(margins, ~is_target, 0.02)
    doubly_charged_top_hits = (candidates["charge"] == 2) & (candidates.engine_scores["comet:rank"] == 1).to_numpy()
    assert union.sum() > 50
    assert ((scores > 0)[doubly_charged_top_hits] == union).all()


@pytest.mark.parametrize(("given", "updates"), [({}, 10_000), (QUICK, 30_000)])
def test_training_is_brief_unless_the_user_sets_its_length(given, updates):
    context = context_for("mumal", **given)
    learners = context.create("combiner", "mumal")._learners(context.create("learner", "network"))
    assert [each.build(0).max_updates for each in learners] == [updates] * 6


def test_subsets_go_by_charge_and_phosphorylation(candidates):
    rows = candidates.take(np.arange(4))
    forms = Peptides.parse(["AAS[+79.9663]K", "AASK", "AAM[+15.9949]K", "AASK"])
    subsets = subset_of(replace(rows, peptides=forms, table=rows.table.assign(charge=[2, 2, 2, 3])))
    assert subsets[1] == subsets[2]
    assert len(set(subsets)) == 3


def test_retention_p_values_are_spread_for_right_matches_and_low_for_wrong_ones(candidates):
    right = candidates.per_spectrum("title") == candidates["peptide"]
    p_values = fit_retention(candidates.take(right), np.random.default_rng(0))(candidates)
    assert np.median(p_values[right]) == pytest.approx(0.5, abs=0.1)
    assert np.median(p_values[~right]) < 0.01


def test_it_says_what_it_goes_without():
    evidence = only(mixture(), ["tandem"])
    untimed = replace(evidence.spectra, table=evidence.spectra.table.assign(retention_time=np.nan))
    summary = run("mumal", evidence=replace(evidence, spectra=untimed), **QUICK).summary
    assert summary["method"]["fell_back_to"] is None
    assert any("Add the engine comet" in notice for notice in summary["notices"])
    assert any("without retention times" in notice for notice in summary["notices"])


def test_two_named_scores_give_the_bivariate_baseline():
    pair = ["sequest:xcorr", "sequest:delta_cn"]
    importance = run("mumal", {"columns": pair, "retention": False}, learner="thresholds").summary["importance"]
    assert {name for name, share in importance.items() if share} == set(pair)
    with pytest.raises(InputError, match="there is no sequest:xcor\\. Choose from: sequest:xcorr"):
        run("mumal", {"columns": ["sequest:xcor"]})
