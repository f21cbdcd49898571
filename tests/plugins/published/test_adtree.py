import json
import math
from xml.etree import ElementTree

import numpy as np
import pytest

from metasearch.errors import InputError
from metasearch_plugins.combiners.published.drawing import draw_tree
from metasearch_plugins.learners.published.rules import Rule, RuleTree
from tests.pipeline import only
from tests.plugins.published.mixture import KNOWN, mixture, right_and_wrong, run


@pytest.fixture(scope="module")
def trained():
    return run("adtree", {"known": list(KNOWN)}, features=["sequest", "adtree"])


@pytest.fixture
def model(trained, tmp_path):
    (tmp_path / "adtree.json").write_bytes(trained.files["adtree.json"])
    return tmp_path / "adtree.json"


def test_calibrated_probabilities_add_up_to_the_right_matches(trained):
    targets = trained.psms[~trained.psms["is_decoy"]]
    assert targets["pep"].to_numpy() == pytest.approx(1 / (1 + np.exp(targets["score"].to_numpy())))
    in_known = targets["proteins"].str.split(";").map(lambda names: bool(set(names) & set(KNOWN)))
    assert (1 - targets["pep"]).sum() == pytest.approx(in_known.sum(), rel=0.15)


def test_protein_probability_is_equation_1(trained):
    protein = trained.proteins[trained.proteins["probability"].between(0.05, 0.95)].iloc[0]
    own = trained.psms[trained.psms["proteins"] == protein["protein_group"]]
    assert protein["probability"] == pytest.approx(1 - math.prod(own.groupby("peptide")["pep"].min()))


def test_a_saved_model_serves_another_run(trained, model):
    applied = run("saved-model", {"model": str(model)}, evidence=mixture(seed=1))
    right, wrong = right_and_wrong(applied)
    assert right > 1.1 * applied.summary["engines"]["comet"]["psms"]
    assert wrong / (right + wrong) < 0.11
    assert applied.files["adtree.txt"] == trained.files["adtree.txt"]
    assert not any("error rate" in notice for notice in applied.summary["notices"])


def test_a_model_applied_to_its_own_training_run_warns(model):
    assert any(
        "trained on these spectra" in each for each in run("saved-model", {"model": str(model)}).summary["notices"]
    )


def test_missing_columns_are_named_or_filled_on_request(model):
    without_comet = only(mixture(seed=1), ["tandem"])
    with pytest.raises(InputError, match=r"adtree\.json: the model needs columns .*sequest:ion_fraction"):
        run("saved-model", {"model": str(model)}, evidence=without_comet)
    filled = run("saved-model", {"model": str(model), "fill_missing": True}, evidence=without_comet)
    assert any("sequest:ion_fraction" in notice and "medians" in notice for notice in filled.summary["notices"])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda saved: json.dumps(saved | {"format_version": 2, "rules": None}), "format version is 2"),
        (lambda saved: json.dumps(saved)[:200], "not a saved model: Invalid JSON"),
        (lambda saved: json.dumps(saved | {"root": float("nan")}), "root: not a saved model"),
        (lambda saved: json.dumps(saved | {"features": saved["features"][:1]}), "does not exist"),
        (lambda saved: json.dumps(saved | {"rules": [saved["rules"][0] | {"parent": 1}]}), "rule 1 refers"),
        (lambda saved: json.dumps({"format_version": 1}), "format: not a saved model"),
    ],
)
def test_a_damaged_model_is_refused(model, damage, message):
    model.write_text(damage(json.loads(model.read_text())))
    with pytest.raises(InputError, match=message):
        run("saved-model", {"model": str(model)})


def test_the_drawing_has_every_node_and_keeps_names_as_text():
    tree = RuleTree(-1.0, (Rule(0, 0, 2.45, -0.5, 1.5), Rule(1, 1, 15.9, -0.25, 0.75)))
    drawing = ElementTree.fromstring(draw_tree(tree, ["sequest:xcorr", "x:<script>&"]))
    assert [len(drawing.findall(f"{{*}}{shape}")) for shape in ("ellipse", "rect", "line")] == [5, 2, 6]
    assert {"xcorr (1)", "<script>& (2)", "≤ 2.45", "> 15.9", "+1.500"} <= {each.text for each in drawing}


def test_protein_evidence_that_twins_share_does_not_crowd_out_the_scores():
    results = run("adtree", {"known": list(KNOWN), "calibrate": False})
    assert "protein-evidence:phc" in results.features
    right, wrong = right_and_wrong(results, 0.01)
    assert right > 250
    assert wrong / (right + wrong) < 0.03
