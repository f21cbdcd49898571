"""The releases made these files from simulated data. They stand for users' files: never make them again."""

import json
import os
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import metasearch
from metasearch.host.profiles import resolve_settings, settings_to_toml
from metasearch.host.registry import Registry
from tests.command_line import metasearch as command
from tests.released.surface import FASTA, SEARCH, SPECTRA

HERE = Path(__file__).parent
SECOND = HERE / "second"


def leaves(table, path=()):
    for key, value in table.items():
        yield from leaves(value, (*path, key)) if isinstance(value, dict) else [((*path, key), value)]


@pytest.mark.parametrize("profile", [HERE / "profile.toml", SECOND / "results/settings.toml"])
def test_a_stored_profile_opens_with_every_value(profile):
    stored = dict(leaves(tomllib.loads(profile.read_text())))
    opened = dict(leaves(tomllib.loads(settings_to_toml(resolve_settings(profile, {}, Registry.load())))))
    del stored["format_version",]
    assert {key: opened.get(key) for key in stored} == stored


def test_the_stored_modifications_keep_their_masses():
    settings = resolve_settings(HERE / "profile.toml", {}, Registry.load())
    masses = [modification.mass for modification in settings.search.variable_mods]
    assert masses == pytest.approx([79.966331, 42.010565, -17.026549, 12.3456], abs=1e-5)


def test_the_stored_model_gives_the_same_scores():
    settings = {"combiner": "saved-model", "options.combiner.saved-model.model": str(HERE / "adtree.json")}
    results = metasearch.combine(SEARCH, spectra=SPECTRA, fasta=FASTA, settings=settings)
    found = results.psms.set_index(["spectrum_id", "peptide"])["score"].to_dict()
    stored = pd.read_csv(HERE / "adtree-scores.tsv", sep="\t", dtype={"spectrum_id": str}, index_col=[0, 1])["score"]
    assert found == pytest.approx(stored.to_dict(), abs=1e-5)


def test_the_second_releases_folder_opens_whole():
    folder = SECOND / "results"
    loaded = metasearch.load(folder)
    for name in "psms", "coisolated", "peptides", "proteins", "candidates", "features":
        stored = pd.read_parquet(folder / f"data/{name}.parquet")
        assert len(stored)
        pd.testing.assert_frame_equal(getattr(loaded, name)[list(stored)], stored, check_dtype=False)
    assert loaded.spectra.mz.tolist() == pd.read_parquet(folder / "data/peaks.parquet")["mz"].tolist()
    assert loaded.spectra.ms1.present.all() and list(loaded.spectra.files) == ["a", "b"]
    assert list(loaded.files) == ["mass_shifts.tsv"]


def test_the_second_releases_folder_exports_its_own_tables(tmp_path):
    command("export", SECOND / "results", "--write", "report,mzid,pin,sites,runs,proteins-by-run", "-o", tmp_path)
    for name in "sites.tsv", "runs.tsv", "proteins_by_run.tsv":
        stored, again = (pd.read_csv(folder / name, sep="\t") for folder in (SECOND / "results", tmp_path))
        pd.testing.assert_frame_equal(again[list(stored)], stored)


def test_the_second_releases_example_plugin_runs_unchanged(tmp_path):
    settings = ["--combiner", "one-round", "--features", "engine-scores,basic-residues,usual-length", "--fdr", "0.05"]
    settings += ["--engines", "builtin,peak-count", "--passes", "poor-digestion", "--write", "charge-counts"]
    plugin = ["--plugin", SECOND / "metasearch_example/__init__.py", "--profile", "example-lab"]
    environment = os.environ | {"PYTHONPATH": str(SECOND)}
    command("run", SPECTRA, "--fasta", FASTA, *plugin, *settings, "-o", tmp_path, env=environment)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["method"]["features"] == ["engine-scores", "basic-residues", "usual-length"]
    assert (summary["method"]["learner"], summary["method"]["fell_back_to"]) == ("discriminant", None)
    assert "poor-digestion" in summary["passes"]
    assert pd.read_csv(tmp_path / "charge-counts.tsv", sep="\t")["psms"].sum() == summary["counts"]["psms"] > 50
