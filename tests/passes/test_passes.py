"""Later passes, on a simulated run whose truth is known."""

from dataclasses import replace
from functools import cache
from io import BytesIO

import numpy as np
import pandas as pd
import pytest

import metasearch
from metasearch.errors import PluginError
from metasearch.host.profiles import settings_to_toml
from metasearch.plugin import Feature, Pass, Queries, hookimpl
from metasearch.simulation.run import Recipe, simulate
from metasearch.testing import ConformanceError, check_pass
from metasearch.workflows.context import RunContext
from metasearch_plugins.passes import register_passes
from tests.pipeline import identify, quiet_context

SETTINGS = {"engines": ["builtin"], "search.precursor_tol": "20ppm", "search.fragment_tol": "0.02Da", "fdr": 0.05}
SETTINGS |= {"options.combiner.decoy-guided.repeats": 1}
SMALL = Recipe(spectra=400, proteins=150, present_proteins=80, signal=0.8, foreign_share=0.15)
RICH = replace(SMALL, spectra=1200, coisolated_share=0.7, semi_share=0.1, unexpected_mods=("Phospho@STY",))


def searched(run, plugins=(), **settings):
    return identify(run.spectra, run.proteins, quiet_context(SETTINGS | settings, plugins))


@cache
def rich():
    run = simulate(RICH)
    return run, searched(run)


def accepted(table):
    return table[(table["q_value"] <= 0.05) & ~table["is_decoy"]]


def pairs(table):
    return set(zip(table["spectrum_id"], table["peptide"].str.replace("I", "L"), strict=True))


def test_second_peptides_are_found_and_are_right():
    run, results = rich()
    found, truth = pairs(accepted(results.coisolated)), pairs(run.coisolated[run.coisolated["in_database"]])
    assert len(truth) > 100
    assert len(found & truth) > 0.5 * len(truth)
    everything = pairs(accepted(results.matches))
    assert len(everything - truth - pairs(run.truth)) < 0.09 * len(everything)


def test_the_tables_keep_their_shape():
    _, results = rich()
    assert not results.psms.duplicated(["run", "spectrum_id"]).any()
    assert not results.matches.duplicated(["run", "spectrum_id", "peptidoform"]).any()
    assert list(results.coisolated) == list(results.psms)
    own = results.coisolated
    assert np.allclose(own["precursor_mz"], own["mass"] / own["charge"] + 1.007276)
    assert set(accepted(results.peptides)["peptide"]) & set(own["peptide"]) - set(results.psms["peptide"])
    searched = results.candidates.take(own["candidate"]).set_axis(own.index)
    assert searched["peptide"].tolist() == own["peptide"].tolist()
    assert (
        (searched["peptidoform"] != own["peptidoform"]).sum() <= results.summary["forms"]["revised"] < 0.02 * len(own)
    )


def test_the_summary_gives_each_pass_its_own_targets_and_decoys():
    _, results = rich()
    passes, passing = results.summary["passes"], results.matches[results.matches["q_value"] <= 0.05]
    assert list(passes) == ["first", "variants", "coisolated"]
    for name, own in passing.groupby("pass"):
        assert (passes[name]["psms"], passes[name]["decoys"]) == ((~own["is_decoy"]).sum(), own["is_decoy"].sum())
    assert sum(each["peptides"] for each in passes.values()) == results.summary["counts"]["peptides"]
    assert results.summary["counts"]["psms"] == len(accepted(results.psms))
    assert passes["variants"]["variant_peptides"] > 0


def test_an_unexpected_modification_and_irregular_cleavage_are_found():
    run, results = rich()
    best = pd.read_csv(BytesIO(results.files["mass_shifts.tsv"]), sep="\t").iloc[0]
    assert best["unimod"] == "Phospho" and best["searched"]
    assert best["shift"] == pytest.approx(79.9663, abs=0.01)
    assert set(best["likely_sites"].split(";")) & set("STY")
    phosphorylated = run.truth[run.truth["peptidoform"].str.contains("79.96") & run.truth["in_database"]]
    variants = accepted(results.psms[results.psms["pass"] == "variants"])
    assert len(pairs(variants) & pairs(phosphorylated)) > 0.5 * len(phosphorylated)
    assert len(pairs(variants[~variants["peptidoform"].str.contains("79.96")]) & pairs(run.truth)) > 15


def test_what_the_user_has_fixed_is_not_widened():
    run = simulate(replace(RICH, spectra=500, coisolated_share=0))
    given = {"search.variable_mods": ["Oxidation@M"], "search.enzyme": "trypsin", "search.missed_cleavages": 2}
    results = searched(run, passes=["variants"], **given)
    assert set(results.matches["pass"]) == {"first"}
    assert any("Phospho@STY" in notice and "consider" in notice for notice in results.summary["notices"])


def test_passes_that_find_nothing_change_nothing():
    run = simulate(SMALL)
    alone, followed = searched(run, passes=[]), searched(run)
    assert followed.summary["passes"]["coisolated"]["spectra_by_round"] == [400]
    assert len(accepted(followed.psms)) >= 0.99 * len(accepted(alone.psms))
    assert list(alone.summary["passes"]) == ["first"] and not alone.files and alone.coisolated.empty


def test_the_resolved_settings_repeat_the_passes_and_the_folder_opens_whole(tmp_path):
    run, results = rich()
    (tmp_path / "resolved.toml").write_text(settings_to_toml(results.settings))
    spectra = run.write(tmp_path)
    again = metasearch.search(spectra, tmp_path / "proteins.fasta", profile=tmp_path / "resolved.toml")
    assert again.matches["peptidoform"].tolist() == results.matches["peptidoform"].tolist()
    metasearch.save(again, tmp_path / "out")
    loaded = metasearch.load(tmp_path / "out")
    pd.testing.assert_frame_equal(loaded.coisolated, again.coisolated)
    assert loaded.files == again.files


@pytest.mark.parametrize("plugin", register_passes())
def test_the_bundled_passes_conform(plugin):
    check_pass(plugin)


def pass_that(plan, further=False):
    return type("Own", (Pass,), {"name": "own", "further_peptides": further, "plan": lambda self, found: plan(found)})


def semi(found):
    return [Queries(spectra=np.arange(9), search=found.search.model_copy(update={"specificity": "semi"}))]


@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        (semi, "widens specificity"),
        (lambda found: [Queries(spectra=np.array([10**6]), search=found.search)], "rows of found.spectra"),
        (lambda found: [Queries(spectra=np.arange(9), search=found.search, charge=3)], "further_peptides"),
        (lambda found: [Queries(spectra=np.random.default_rng().permutation(99), search=found.search)], "second time"),
        (lambda found: [], "asks for no search"),
        (lambda found: None, "list of Queries"),
    ],
)
def test_a_faulty_pass_does_not_conform(plan, fault):
    with pytest.raises(ConformanceError, match=fault):
        check_pass(pass_that(plan))


def test_a_pass_is_shown_no_labels_and_twins_share_their_support():
    shown = []

    class Plugins:
        @hookimpl
        def register_passes(self):
            return [pass_that(lambda found: shown.append(found) or 1 / 0)]

    with pytest.raises(PluginError, match="the pass 'own' failed: ZeroDivisionError"):
        searched(simulate(SMALL), (Plugins(),), passes=["own"])
    (found,) = shown
    assert list(found.matches) == ["spectrum", "charge", "peptidoform", "probability"]
    assert not any("DECOY" in name or "SIM" in name for name in found.proteins.accessions)
    sizes = pd.DataFrame({"length": found.proteins.lengths, "support": found.support}).value_counts()
    assert found.support.any() and (sizes % 2 == 0).all()


def test_a_feature_that_fails_in_a_later_pass_costs_only_that_pass():
    class Picky(Feature):
        name = "picky"

        def compute(self, candidates):
            return {"score": candidates.main_score("mine")}

    class Plugins:
        @hookimpl
        def register_features(self):
            return [Picky]

    alias = {"engines": ["mine"], "options.engine.mine.plugin": "builtin", "passes": ["coisolated"]}
    results = searched(simulate(SMALL), (Plugins(),), **alias)
    assert len(accepted(results.psms)) > 200
    assert any("coisolated is left out" in notice and "picky" in notice for notice in results.summary["notices"])


def test_passes_follow_imported_results(tmp_path):
    run = simulate(replace(RICH, spectra=600))
    spectra, first = run.write(tmp_path), searched(run, passes=[], writers=["pepxml"])
    metasearch.save(first, tmp_path / "first")
    (imported,) = (tmp_path / "first").glob("*.xml")
    results = metasearch.combine(imported, spectra=spectra, fasta=tmp_path / "proteins.fasta", settings={"fdr": 0.05})
    found, truth = pairs(accepted(results.coisolated)), pairs(run.coisolated)
    assert len(found & truth) > max(0.7 * len(found), 20)
    assert accepted(results.proteins)["coverage"].between(0, 1).all()
    without = metasearch.combine(imported, settings={"passes": ["coisolated"]})
    assert any("--spectra and --fasta" in notice for notice in without.summary["notices"])


def test_a_setting_given_later_is_fixed_whatever_an_earlier_profile_allowed(tmp_path):
    (tmp_path / "earlier.toml").write_text('widen = ["specificity", "missed_cleavages", "variable_mods"]')
    given = {"search.variable_mods": ["Acetyl@K"], "search.enzyme": "lys-c"}
    assert RunContext.start(tmp_path / "earlier.toml", given).settings.widen == ("missed_cleavages",)
