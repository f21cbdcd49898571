import pytest

import metasearch
from metasearch.plugin import hookimpl
from metasearch.simulation.run import Recipe, simulate
from metasearch.workflows import engine_trial
from metasearch_plugins.engines.builtin.engine import Builtin
from tests.workflows.experiment import random_engine


class HalfBlind(Builtin):
    """It stands in for the quick engine, and misses every other spectrum."""

    name = "a-half-blind"

    def search(self, job):
        hits = super().search(job)
        return type(hits)(hits.table[hits.table["spectrum"] % 2 == 0], hits.scores)


class HalfBlindPlugin:
    @staticmethod
    @hookimpl
    def register_engines():
        return [HalfBlind]


@pytest.fixture
def search(tmp_path, monkeypatch):
    monkeypatch.setattr(engine_trial, "FEWEST_SPECTRA", 400)
    monkeypatch.setattr(engine_trial, "SAMPLED_SPECTRA", 300)
    for engine in "comet.engine.Comet", "tandem.engine.Tandem", "sage.engine.Sage":
        monkeypatch.setattr(f"metasearch_plugins.engines.{engine}.by_default", False)
    monkeypatch.setattr(random_engine.RandomEngine, "by_default", True)
    simulate(Recipe(spectra=500, proteins=150, present_proteins=60)).write(tmp_path)
    given = {"passes": [], "search": {"precursor_tol": "20ppm", "fragment_tol": "0.02Da"}}
    files = next(tmp_path.glob("*.mgf*")), next(tmp_path.glob("*.fasta"))
    return lambda *plugins, **settings: metasearch.search(*files, settings=given | settings, plugins=plugins)


def test_an_engine_that_adds_nothing_is_left_out_and_one_that_adds_stays(search):
    results = search(random_engine, HalfBlindPlugin())
    assert results.settings.engines == ("a-half-blind", "builtin")
    assert any("sample of 300 spectra are left out: random." in notice for notice in results.summary["notices"])
    assert "random" not in {**results.summary["versions"], **results.summary["engine_seconds"]}


def test_named_engines_search_everything(search):
    results = search(random_engine, engines=["builtin", "random"])
    assert results.settings.engines == ("builtin", "random")
    assert not any("sample of" in notice for notice in results.summary["notices"])
