from dataclasses import replace

import numpy as np
import pytest

from metasearch.errors import InputError
from metasearch.host.profiles import resolve_settings
from metasearch.host.registry import Registry
from tests.pipeline import add_features, merge, score_candidates
from tests.plugins.published.mixture import KNOWN, context_for, mixture, right_and_wrong, run

REGISTRY = Registry.load()
LEARNERS = [each.name for each in REGISTRY.registrations("learner")]
LEARNING_COMBINERS = [each.name for each in REGISTRY.registrations("combiner") if each.item.learns]
QUICK = {
    "options.learner.network.max_updates": 30_000,
    "options.learner.forest.trees": 20,
    "options.learner.adaboost.trees": 8,
}
NEEDED = {
    "supervised": {"known": list(KNOWN), "folds": 2},
    "peparml": {"max_iterations": 2, "folds": 2},
    "mumal": {"folds": 2, "retention": False},
    "adtree": {"folds": 2},
    "decoy-guided": {"folds": 2, "repeats": 1},
}


@pytest.fixture(scope="module")
def candidates():
    context = context_for("vote", features=["sequest", "peparml"])
    return add_features(merge(mixture(), context).candidates, context)


@pytest.mark.parametrize("combiner", LEARNING_COMBINERS)
@pytest.mark.parametrize("learner", LEARNERS)
def test_every_learner_runs_under_every_learning_combiner(candidates, combiner, learner):
    scored = score_candidates(candidates, context_for(combiner, NEEDED.get(combiner), learner=learner, **QUICK))
    assert scored.method["learner"] == learner
    assert scored.method["fell_back_to"] is None or combiner == "decoy-guided"
    # An SVM that is told that every target is right ranks its best rows almost at random.
    fdr, least = (0.2, 350) if (combiner, learner) == ("mumal", "svm") else (0.1, 200)
    assert candidates.accepted(scored.scores, fdr).sum() > least


@pytest.mark.parametrize("combiner", ["vote", "peparml", "supervised", "adtree", "mumal"])
def test_each_method_beats_its_engines_at_an_honest_rate(combiner):
    known = {"known": list(KNOWN)} if combiner == "supervised" else {}
    results = run(combiner, known, evidence=mixture(spare=combiner in ("vote", "peparml")), **QUICK)
    right, wrong = right_and_wrong(results)
    assert right > max(alone["psms"] for alone in results.summary["engines"].values())
    assert wrong / (right + wrong) < 0.11
    assert "doi:" in results.summary["citations"][combiner] or combiner == "mumal"
    assert not [notice for notice in results.summary["notices"] if "error rate" in notice]


@pytest.mark.parametrize("combiner", ["vote", "peparml", "supervised", "adtree", "mumal"])
def test_a_peptides_label_has_no_part_in_its_own_score(candidates, combiner):
    context = context_for(combiner, NEEDED.get(combiner), **QUICK)
    before = score_candidates(candidates, context).scores
    own = candidates["twin_group"] == candidates["twin_group"][np.argmax(before)]
    flipped = replace(candidates, table=candidates.table.assign(is_decoy=candidates["is_decoy"] ^ own))
    after = score_candidates(flipped, context).scores
    assert (after[own] == before[own]).all()
    assert (after != before).any()


@pytest.mark.parametrize(
    ("combiner", "options"),
    [("peparml", {"split": "none"}), ("supervised", {"split": "spectrum"}), ("mumal", {"folds": 1})],
)
def test_a_published_form_that_can_leak_warns(candidates, combiner, options):
    context = context_for(combiner, NEEDED[combiner] | options, **QUICK)
    assert score_candidates(candidates, context).method["fell_back_to"] is None
    assert any("error rate may be higher" in notice for notice in context.notify.messages)


@pytest.mark.parametrize("paper", ["peparml", "adtree", "mumal"])
def test_a_papers_profile_spells_out_the_defaults(paper):
    settings = resolve_settings(paper, {}, REGISTRY)
    assert settings.combiner == paper
    for kind, tables in settings.options.items():
        for name in tables:
            plugin = REGISTRY.create(kind, name, settings)
            assert plugin.settings == plugin.Settings()


def test_vote_ranks_by_votes_and_then_by_decoy_hits():
    results = run("vote", evidence=mixture(spare=True))
    psms = results.psms
    assert (
        psms["score"].astype(int)
        == (results.candidates.filter(like=":rank") == 1).sum(axis=1)[psms["candidate"]].values
    ).all()
    alone = results.candidates.take(psms["candidate"][psms["score"].astype(int) == 1]).query("`comet:rank` == 1")
    assert alone.sort_values("comet:xcorr")["score"].is_monotonic_increasing
    assert alone["score"].nunique() > 20
    by_hits = run("vote", {"order": "decoy-hits"}, evidence=mixture(spare=True)).psms
    assert not by_hits["votes"].is_monotonic_decreasing
    assert by_hits["votes"].sum() >= 0.98 * psms["votes"].sum()


def test_supervised_asks_for_its_list_and_checks_it():
    with pytest.raises(InputError, match=r"--set options\.combiner\.supervised\.known=FILE"):
        run("supervised")
    with pytest.raises(InputError, match=r"none of the listed proteins \(Q99999\)"):
        run("supervised", {"known": ["Q99999"]})
    with pytest.raises(InputError, match=r"absent\.txt"):
        context_for("supervised", {"known": "absent.txt"})
