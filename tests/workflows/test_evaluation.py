import shutil

import numpy as np
import pandas as pd
import pytest

from metasearch.cli.evaluate import PAPERS_METHODS, PAPERS_VARIANTS, parse_method
from metasearch.errors import InputError
from metasearch.evaluating.comparison import ENGINE_ALONE, Design
from metasearch.evaluating.metrics import measure, sensitivity_at_true_fdr
from metasearch.evaluating.truth import Matches, Truth
from metasearch.workflows.evaluate import compare
from tests.command_line import metasearch
from tests.pipeline import experiment_of, merge
from tests.plugins.published.mixture import ACCESSIONS, KNOWN, context_for, mixture

QUICK = {"options.learner.forest.trees": 20}


@pytest.fixture(scope="module")
def comparison():
    methods = [parse_method("vote", True), parse_method("peparml start=best-protein folds=2", False)]
    design, context = Design(methods=methods, known=KNOWN, trials=2), context_for("vote", **QUICK)
    with context.scheduler() as scheduler:
        return compare(experiment_of(mixture(), context, scheduler), design, scheduler)


def matches_given(known):
    return Matches.of([(np.arange(len(mixture().spectra)), merge(mixture(), context_for("vote")))], known)


def configured(text, context):
    return parse_method(text, True).configure(context.settings, context.registry, KNOWN)


def test_methods_run_on_every_subset_and_variants_on_all_the_engines(comparison):
    runs = comparison.metrics.groupby("method")["engines"].agg(list)
    assert runs[ENGINE_ALONE] == ["comet", "tandem", "sage"]
    assert len(set(runs["vote"])) == 7
    assert runs["peparml start=best-protein folds=2"] == ["comet+tandem+sage"] * 2
    assert comparison.metrics.query("method.str.startswith('peparml')")["auroc"].nunique() == 2


def test_more_engines_answer_more_of_the_same_spectra(comparison):
    sensitivity = comparison.metrics.query("method == 'vote'").groupby("engines")["sensitivity_true_10"].mean()
    assert sensitivity["comet"] < sensitivity["comet+tandem"] < sensitivity["comet+tandem+sage"] <= 1


def test_the_curves_enclose_the_stated_area(comparison):
    first_trials = comparison.metrics.query("trial == 1").set_index(["method", "engines"])["auroc"]
    for entrant, curve in comparison.curves.query("curve == 'roc'").groupby(["method", "engines"]):
        assert np.trapezoid(curve["y"], curve["x"]) == pytest.approx(first_trials[entrant], abs=0.005)


def test_the_last_iteration_is_the_result(comparison):
    stages = comparison.iterations
    result = comparison.metrics.query("method.str.startswith('peparml') and trial == 1")["auroc"].item()
    assert set(stages["method"]) == {"peparml start=best-protein folds=2"}
    assert stages["auroc"].iloc[0] < stages["auroc"].iloc[-1] == pytest.approx(result)


def test_information_gain_tells_scores_from_noise(comparison):
    gain = comparison.information_gain.set_index("feature")["information_gain"]
    assert gain["peparml:comet:xcorr"] > 0.1 > 0.01 > gain["peparml:charge"]


def test_an_oracle_is_perfect_and_one_that_knows_only_the_decoys_is_found_out():
    matches = matches_given(KNOWN)
    view = Truth.of(matches, 1).view(matches)
    oracle = measure(view, view.is_right.astype(float))
    assert [oracle[name] for name in ("auroc", "sensitivity_true_1", "true_fdr_10")] == [1, 1, 0]
    # Of two right matches to one spectrum, only one can be accepted.
    most = len(view.truth.answerable) / view.truth.is_right.sum()
    assert 0.95 < oracle["net_prediction"] <= (most + 1) / 2
    cheat = measure(view, (~view.candidates["is_decoy"]).astype(float))
    assert (cheat["auroc"], cheat["sensitivity_true_10"]) == (0.5, 0)
    assert cheat["true_fdr_1"] > 0.5


def test_sensitivity_counts_each_spectrum_once_and_never_splits_a_tie():
    truth = Truth(None, np.array([0, 0, 1, 2, 3, 4]), np.array([True, True, True, True, False, True]))
    scores = np.array([9, 8, 7, 6, 6, np.nan])
    assert [sensitivity_at_true_fdr(truth, scores, fdr) for fdr in (0.1, 0.25)] == [0.5, 0.75]


def test_a_database_of_known_proteins_alone_cannot_be_judged():
    with pytest.raises(InputError, match="none can be wrong"):
        Truth.of(matches_given(tuple(ACCESSIONS)), 1)


def test_a_method_changes_its_own_settings_only():
    context = context_for("peparml", learner="svm")
    text = "adtree without=protein-evidence with=precursor learner.rules=3 ranks=2"
    settings = configured(text, context)
    assert settings.features == ("sequest", "adtree", "spectrum-intensity", "precursor")
    assert settings.options == {
        "learner": {"adtree": {"rules": 3}},
        "combiner": {"adtree": {"ranks": 2, "known": KNOWN}},
    }
    assert settings.learner is None
    assert configured("peparml", context).learner == "svm"
    assert context.settings.options == {}


def test_the_papers_comparisons_differ_from_each_other():
    context, texts = context_for("vote"), (*PAPERS_METHODS, *PAPERS_VARIANTS)
    assert len({repr(configured(text, context)) for text in texts}) == len(texts)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "a method is written"),
        ("peparml 'start", "a method is written"),
        ("peparml forest", "'forest' is not KEY=VALUE"),
        ("peparm", "Did you mean 'peparml'"),
        ("peparml stat=best-protein", "Did you mean 'start'"),
        ("adtree without=phc", "unknown feature 'phc'"),
    ],
)
def test_a_mistaken_method_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        configured(text, context_for("vote"))


def test_the_command_writes_its_tables_and_page(sample_data, tmp_path):
    search = ["--engines", "builtin", "--precursor-tol", "20ppm", "--fragment-tol", "0.02Da"]
    inputs = [sample_data / "spectra.mgf.gz", "--fasta", sample_data / "proteins.fasta", *search]
    methods = ["--method", "supervised learner=logistic", "--trials", "2", "--jobs", "1", "-o", tmp_path / "out"]
    done = metasearch("evaluate", *inputs, "--known", sample_data / "known_proteins.txt", *methods)
    assert "builtin alone" in done.stdout
    metrics = pd.read_csv(tmp_path / "out" / "metrics.tsv", sep="\t")
    assert metrics["method"].tolist() == [ENGINE_ALONE, *["supervised learner=logistic"] * 2]
    assert (metrics["auroc"] > 0.7).all()
    assert "Precision and recall" in (tmp_path / "out" / "evaluation.html").read_text("utf-8")

    (tmp_path / "other.txt").write_text("P02769\n")
    refused = metasearch("evaluate", *inputs, "--known", tmp_path / "other.txt", "-o", tmp_path / "never", status=2)
    assert "none of the proteins of --known (such as P02769)" in refused.stderr
    assert not (tmp_path / "never").exists()


def test_the_command_keeps_to_the_memory_and_searches_each_run_with_its_own_settings(sample_data, tmp_path):
    runs = [shutil.copy(sample_data / "spectra.mgf.gz", tmp_path / f"{name}.mgf.gz") for name in "ab"]
    inputs = [*runs, "--fasta", sample_data / "proteins.fasta", "--known", sample_data / "known_proteins.txt"]
    inputs += ["--engines", "builtin", "--precursor-tol", "20ppm", "--fragment-tol", "0.02Da", "--method", "vote"]
    refused = metasearch("evaluate", *inputs, "--memory", "0.3GB", "-o", tmp_path / "never", status=2)
    assert "--memory 0.3GB is too little" in refused.stderr
    done = metasearch("evaluate", *inputs, "--trials", "1", "--set", "runs.b.enzyme=glu-c", "-o", tmp_path / "out")
    assert "a: enzyme trypsin. b: enzyme glu-c." in done.stderr
