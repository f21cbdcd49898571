"""Runs that differ."""

from dataclasses import replace

import pandas as pd
import pytest

import metasearch
from metasearch.plugin import InputError
from metasearch.simulation.run import simulate
from metasearch.workflows.context import RunContext
from tests.workflows.experiment.experiments import (
    SAMPLE,
    TOLERANCES,
    accepted,
    assert_same_tables,
    drifted,
    labelled,
    notices,
    search,
    write_replicates,
    write_run,
)

ONE_PASS = {"passes": []}


def right_share(results, name, run):
    own = accepted(results.psms[results.psms["run"] == name]).merge(run.truth, on="spectrum_id")
    right = own["peptide_x"].str.replace("I", "L") == own["peptide_y"].str.replace("I", "L")
    return right.sum() / run.truth["in_database"].sum()


def test_each_run_has_its_own_tolerances_and_offset_and_the_settings_repeat_them(tmp_path):
    runs = {
        "sharp": simulate(replace(SAMPLE, replicate=1)),
        "drifted": drifted(simulate(replace(SAMPLE, replicate=2)), 30),
        "trap[1]": simulate(replace(SAMPLE, replicate=3, high_resolution=False, signal=1.5)),
    }
    files = [write_run(tmp_path, name, run) for name, run in runs.items()]
    results = search(files)
    metasearch.save(results, tmp_path / "out")
    table = pd.read_csv(tmp_path / "out/runs.tsv", sep="\t", index_col="run")
    assert table["precursor_offset_ppm"].tolist() == pytest.approx([2, 32, 2], abs=1.5)
    widths = table["fragment_tol"].str.removesuffix("Da").astype(float)
    assert widths["sharp"] <= 0.05 and widths["trap[1]"] >= 0.25
    assert all(right_share(results, name, run) > 0.6 for name, run in runs.items())
    assert "different settings" in notices(results) and "trap[1]: " in notices(results)
    again = search(files, profile=tmp_path / "out/settings.toml", cache=False)
    assert "Inferred" not in notices(again)
    assert_same_tables(again, results)
    assert metasearch.load(tmp_path / "out").search_of("trap[1]") == results.search_of("trap[1]")


@pytest.mark.parametrize("spectra", [60, 150], ids=["too small to stand alone", "larger"])
def test_two_labels_are_both_found_and_quantified(spectra, tmp_path):
    names = {"ten": "TMT6plex", "pro": "TMTpro"}
    runs = {name: labelled(simulate(replace(SAMPLE, spectra=spectra)), label) for name, label in names.items()}
    results = search([write_run(tmp_path, name, run) for name, run in runs.items()], ONE_PASS)
    assert all(right_share(results, name, run) > 0.9 for name, run in runs.items())
    assert "ten: fixed Carbamidomethyl@C, TMT6plex" in notices(results)
    by_psm = results.quantities["reporters"]
    assert by_psm.groupby("run")["kit"].first().to_dict() == {"pro": "TMTpro18", "ten": "TMT11"}
    assert (by_psm["134N"].isna() == (by_psm["run"] == "ten")).all() and (by_psm["126"] > 0).all()
    assert "run" in results.quantities["protein_reporters"]


def test_a_run_that_shows_nothing_is_given_the_settings_of_its_like(tmp_path):
    good = drifted(simulate(SAMPLE), 30)
    foreign = simulate(replace(SAMPLE, seed=2))
    files = [write_run(tmp_path, "foreign", foreign), write_run(tmp_path, "good", good)]
    results = search(files, ONE_PASS)
    assert results.search_of("foreign") == results.search_of("good")
    assert "foreign: too few spectra match to infer settings, so those of good are used" in notices(results)


def test_a_profile_sets_any_key_for_some_files(tmp_path):
    files = write_replicates(tmp_path, ["a1", "a2", "b"])
    tables = {"a*": {"missed_cleavages": 0}, "a2.mgf": {"enzyme": "lys-c"}, "absent": {"ranks": 1}}
    results = search(files, TOLERANCES | {"runs": tables})
    searches = [results.search_of(run) for run in ("a1", "a2", "b")]
    assert [(str(each.enzyme).lower(), each.missed_cleavages) for each in searches] == [
        ("trypsin", 0),
        ("lys-c", 0),
        ("trypsin", 2),
    ]
    ending_in_r = accepted(results.psms).groupby("run")["peptide"].agg(lambda own: own.str.endswith("R").mean())
    assert ending_in_r["a2"] < 0.1 and min(ending_in_r["a1"], ending_in_r["b"]) > 0.25
    assert "for absent match no run" in notices(results)
    assert results.settings.widen == ("variable_mods",)


def test_a_wrong_key_for_some_files_is_refused_at_once():
    with pytest.raises(InputError, match=r"runs\.a\*\.fragment_toll.*Did you mean 'fragment_tol'"):
        RunContext.start(overrides={"runs": {"a*": {"fragment_toll": "0.5Da"}}})
