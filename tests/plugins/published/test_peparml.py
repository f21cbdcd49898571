import numpy as np
import pytest

from metasearch.errors import InputError
from metasearch.host.kinds.combiner import Training
from metasearch_plugins.combiners.published.protein_labelled import stratified_folds
from metasearch_plugins.combiners.published.putative import count_separate
from tests.pipeline import add_features, merge
from tests.plugins.published.mixture import ACCESSIONS, KNOWN, PRESENT, context_for, mixture, run


@pytest.fixture(scope="module")
def candidates():
    context = context_for("peparml")
    # One protein can start the loop only if it holds a good part of the right matches.
    evidence = mixture(spare=True, share_right=0.7, first_abundance=6)
    return add_features(merge(evidence, context).candidates, context)


def trace(candidates, **options):
    """Each iteration's putative proteins, training rows and model."""
    context = context_for("peparml", options, **{"options.learner.forest.trees": 30})
    combiner, steps, notices = context.create("combiner", "peparml"), [], []
    train = combiner.train

    def recorded(training, proteins, seed):
        steps.append((set(np.flatnonzero(proteins)), training.candidates, train(training, proteins, seed)))
        return steps[-1][2]

    combiner.train = recorded
    learner, rng = context.create("learner", "forest"), np.random.default_rng(0)
    combiner.fit(Training(candidates=candidates, learner=learner, rng=rng, fdr=0.01, notify=notices.append))
    return steps, notices


@pytest.mark.parametrize("start", ["consensus", "best-protein", [*KNOWN[:3], *ACCESSIONS[150:153]]])
def test_the_loop_finds_the_mixture_and_stops(candidates, start):
    steps, notices = trace(candidates, start=start, peptide_fdr=0.05, max_iterations=60)
    assert len(steps[0][0]) == {"consensus": pytest.approx(PRESENT, abs=5), "best-protein": 1}.get(str(start), 6)
    assert set(range(PRESENT)) <= steps[-1][0]
    assert len(steps[-1][0]) <= len(ACCESSIONS) // 6
    assert not {150, 151, 152} <= steps[-1][0]  # one wrong peptide keeps a protein in
    assert not notices


def test_the_loop_is_bounded_and_says_so(candidates):
    steps, notices = trace(candidates, start="best-protein", max_iterations=1)
    assert len(steps) == 1
    assert "still changing" in notices[0]


def test_the_reported_decoys_play_no_part_and_false_examples_are_sampled(candidates):
    (proteins, rows, model), *_ = trace(candidates, start=list(KNOWN[1:3]), max_iterations=1, min_information_gain=0)[0]
    assert rows["is_spare_decoy"].any()
    assert (rows["is_decoy"] == rows["is_spare_decoy"]).all()
    examples = rows.take(model.examples)
    assert not examples["is_decoy"].any()
    assert len(examples) == 6 * examples.families[:, list(proteins)].sum()


def test_uninformative_features_are_filtered_out(candidates):
    _, rows, model = trace(candidates)[0][-1]
    kept = set(rows.features.columns[model.columns])
    assert {"peparml:agreeing_engines", "peparml:mass_delta", "peparml:comet:xcorr"} <= kept
    assert "peparml:charge" in set(rows.features) - kept


def test_a_species_limits_every_iteration(candidates):
    steps, _ = trace(candidates, species="_yeast")
    assert all(proteins and all("YEAST" in ACCESSIONS[each] for each in proteins) for proteins, _, _ in steps)
    with pytest.raises(InputError, match="no protein's header holds 'MOUSE'"):
        trace(candidates, species="MOUSE")


def test_too_few_proteins_fall_back_with_the_remedy():
    summary = run("peparml", evidence=mixture(share_right=0.02, count=300)).summary
    assert summary["method"]["fell_back_to"]
    assert any("too few proteins qualify" in each and "--combiner decoy-guided" in each for each in summary["notices"])


def test_overlapping_peptides_count_once():
    peptides = ["AAAKCCCK", "CCCKDDDK", "AAAK", "EELEK"]
    assert count_separate(peptides, "AAAKCCCKDDDKEEIEK") == 3
    assert count_separate(peptides[:2], "AAAKCCCKDDDKEEIEK") == 1
    assert count_separate(["AAAKCCCK", "AAAK", "EELEK", "EEIEK"], "") == 2


def test_spectrum_folds_share_out_the_true_spectra_evenly():
    is_true = np.arange(1000) % 20 == 0
    fold = stratified_folds(is_true, 5, np.random.default_rng(0))
    assert np.bincount(fold[is_true]).tolist() == [10] * 5
    assert np.bincount(fold[~is_true]).tolist() == [190] * 5
