"""PeptideProphet and MUDE."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from metasearch.errors import InputError
from metasearch_plugins.combiners.published.mixture_model import fit_mixture
from metasearch_plugins.combiners.published.mude import local_optimum
from tests.pipeline import add_features, merge, only, score_candidates
from tests.plugins.published.mixture import context_for, mixture


@pytest.fixture(scope="module")
def candidates():
    context = context_for("peptideprophet")
    return add_features(merge(only(mixture(), ["comet"]), context).candidates, context)


def drawn_mixture(right, wrong, decoys):
    """Nine in ten right matches have the trait, and three in ten wrong ones."""
    rng = np.random.default_rng(0)
    kind = np.repeat([0, 1, 2], [right, wrong, decoys])
    scores = np.where(kind == 0, rng.normal(4, 1.2, len(kind)), rng.gamma(6, 0.4, len(kind)) - 3)
    trait = rng.random(len(kind)) < np.where(kind == 0, 0.9, 0.3)
    return scores, trait.astype(np.int64)[:, None], kind


@pytest.mark.parametrize("decoys", [0, 6000])
def test_the_mixture_recovers_what_it_was_drawn_from(decoys):
    scores, traits, kind = drawn_mixture(2000, 6000, decoys)
    fitted = fit_mixture(scores, traits, kind == 2)
    assert expit(fitted.prior) == pytest.approx(0.25, abs=0.03)
    assert np.exp(fitted.by_trait[0][:2]) == pytest.approx([1 / 7, 3], rel=0.3)
    probability, is_right = expit(fitted.log_odds(scores, traits))[kind < 2], kind[kind < 2] == 0
    doubtful = (probability > 0.1) & (probability < 0.9)
    assert probability[doubtful].mean() == pytest.approx(is_right[doubtful].mean(), abs=0.12)
    assert (np.diff(fitted.log_odds(np.linspace(-20, 40, 500), np.zeros((500, 1), np.int64))) > 0).all()


def test_decoys_keep_the_mixture_from_finding_right_matches_in_noise():
    scores, traits, kind = drawn_mixture(0, 3000, 3000)
    fitted = fit_mixture(scores, traits, kind == 2)
    assert fitted is None or expit(fitted.prior) < 0.05
    assert fit_mixture(np.ones(100), traits[:100], kind[:100] == 2) is None


def test_the_discriminant_has_peptideprophets_weights(candidates):
    row = np.flatnonzero((candidates["charge"] == 2) & (candidates.peptides.lengths > 15))[0]
    given = candidates.features.iloc[row].rename(lambda name: name.partition(":")[2])
    expected = -0.959 + 8.362 * np.log(given["xcorr"]) / np.log(30) + 7.386 * given["delta_cn"]
    expected -= 0.194 * given["log_sp_rank"] + 0.314 * given["delta_mass"]
    assert given["discriminant"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("combiner", "options"), [("peptideprophet", {}), ("peptideprophet", {"decoys": False}), ("mude", {"runs": 10})]
)
def test_a_baseline_beats_xcorr_without_seeing_a_peptides_own_label(candidates, combiner, options):
    context = context_for(combiner, options)
    scored = score_candidates(candidates, context)
    accepted = candidates.accepted(scored.scores, 0.05)
    right = (candidates.per_spectrum("title") == candidates["peptide"])[accepted]
    assert scored.method["fell_back_to"] is None
    assert right.sum() > candidates.accepted(candidates.main_score("comet"), 0.05).sum()
    assert right.mean() > 0.89
    own = candidates["twin_group"] == candidates["twin_group"][np.argmax(scored.scores)]
    flipped = replace(candidates, table=candidates.table.assign(is_decoy=candidates["is_decoy"] ^ own))
    assert (score_candidates(flipped, context).scores[own] == scored.scores[own]).all()


def test_peptideprophet_names_the_features_that_it_needs(candidates):
    without = replace(candidates, features=candidates.features.filter(like="sequest:"))
    with pytest.raises(InputError, match="--features sequest,peptideprophet"):
        score_candidates(without, context_for("peptideprophet"))


def test_mude_finds_the_box_that_no_single_threshold_can():
    rng = np.random.default_rng(0)
    scores = rng.integers(10, size=(1000, 2)) / 10
    is_decoy = (scores < 0.5).any(axis=1)
    thresholds = local_optimum(scores, is_decoy, 0.0, np.array([0.75, 0.75]), rng)
    assert ((scores > thresholds).all(axis=1) == ~is_decoy).all()
    assert not (scores > local_optimum(scores, np.ones(1000, bool), 0.05, np.zeros(2), rng)).any()


def test_mude_without_folds_warns(candidates):
    context = context_for("mude", {"folds": 1, "runs": 1, "retention": False})
    score_candidates(candidates, context)
    assert any("error rate may be higher" in notice for notice in context.notify.messages)
