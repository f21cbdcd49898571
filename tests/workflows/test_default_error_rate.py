"""The error rate of a run with the default passes, on so many simulated spectra that 1.5 times the claim would fail."""

import numpy as np
import pandas as pd
import pytest

import metasearch
from metasearch.simulation.run import Recipe, simulate
from metasearch_plugins.learners.trees import BoostedTrees
from tests.truth import excess, judged_targets

SHAPE = {"proteins": 3000, "present_proteins": 1500, "foreign_share": 0.4, "signal": 0.8}
EXTRAS = {"coisolated_share": 0.6, "semi_share": 0.01, "unexpected_mods": ("Phospho@STY",), "unexpected_share": 0.05}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The last run is cut into two blocks. All have enough matches for the default learner to add its trees."""
    outcomes, grown, fit = [], [], BoostedTrees.fit
    for seed, spectra in (1, 9000), (2, 9000), (3, 12_000):
        run, folder = simulate(Recipe(seed=seed, spectra=spectra, **SHAPE, **EXTRAS)), tmp_path_factory.mktemp("run")
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(BoostedTrees, "fit", lambda *given: grown.append(True) or fit(*given))
            settings = {"engines": ["builtin"], "seed": seed}
            results = metasearch.search(run.write(folder, compress=False), folder / "proteins.fasta", settings=settings)
        outcomes.append((results.summary, judged_targets(results, run)))
    assert grown and not any(summary["method"]["fell_back_to"] for summary, _ in outcomes)
    return outcomes


def targets(runs, level):
    return pd.concat(judged[level] for _, judged in runs)


def test_every_default_pass_takes_part(runs):
    for summary, _ in runs:
        assert [own["psms"] > 20 for own in summary["passes"].values()] == [True] * 3


@pytest.mark.parametrize(("level", "column"), [("psms", "q_value"), ("peptides", "q_value"), ("psms", "class_q_value")])
def test_the_claim_holds_and_half_as_much_again_would_fail(runs, level, column):
    own = targets(runs, level)
    assert max(excess(own, claim, column) for claim in (0.01, 0.05, 0.1)) < 3
    accepted = (own[column] <= 0.05).sum()
    assert 0.5 * 0.05 * accepted / np.sqrt(2 * 0.05 * accepted) > 6


def test_the_claim_holds_for_protein_groups_and_three_times_as_much_would_not(runs):
    assert max(excess(targets(runs, "proteins"), claim) for claim in (0.01, 0.05, 0.1)) < 3
    assert excess(targets(runs, "proteins"), 0.1, understated=3) > 4


def test_error_probabilities_add_up_to_the_errors_and_err_on_the_safe_side(runs):
    psms = targets(runs, "psms")
    assert psms["pep"].sum() == pytest.approx(psms["wrong"].sum(), rel=0.15)
    # On a weak spectrum the right peptide can lose to its own decoy twin, which no wrong target stands behind.
    likely = psms.query("pep < 0.6")
    assert 0.4 < likely["wrong"].sum() / likely["pep"].sum() < 1.25


def test_the_guard_leaves_the_bundled_features_alone(runs):
    assert not [notice for summary, _ in runs for notice in summary["notices"] if "poor matches" in notice]
