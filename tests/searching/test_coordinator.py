import logging
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from metasearch.errors import EngineError, InputError, PluginError
from metasearch.model.database import TARGET
from metasearch.plugin import Hits, Score, Spectra, hookimpl
from metasearch.searching import pieces, planning
from metasearch.searching.database_parts import split_database
from metasearch.searching.engines import choose_engines
from tests.searching.bench import (
    aliases,
    assert_all_end,
    assert_same_hits,
    make_context,
    make_database,
    make_run,
    make_runs,
    search,
    sleeper_script,
    started_pids,
)
from tests.searching.toy_engines import Toy

CRASH = "import sys; print('line one'); sys.exit('cannot open the index')"


def plugin_of(**members):
    engine = type("Odd", (Toy,), {"name": "odd"} | members)
    return SimpleNamespace(register_engines=hookimpl(lambda: [engine]))


def test_small_runs_share_one_job_and_hits_keep_their_rows(calls):
    spectra = make_runs("a", "b", "c").take(np.random.default_rng(0).permutation(18))
    evidence, _ = search(spectra=spectra)
    table = evidence.hits["toy"].table
    assert [call["spectra"] for call in calls()] == [18]
    assert np.array_equal(table["seen_mz"], spectra.table["precursor_mz"][table["spectrum"]])
    assert (evidence.record.versions, evidence.record.citations) == ({"toy": "1"}, {"toy": "A toy engine"})


def test_chunks_and_cores_do_not_change_the_hits(calls, monkeypatch):
    spectra = make_run("a", 20)
    whole, _ = search(spectra=spectra, cache=False)
    calls()
    monkeypatch.setattr(pieces, "PIECE_SIZE", 4)
    monkeypatch.setattr(planning, "JOB_SIZE", 8)
    for jobs in 1, 3:
        assert_same_hits(whole, search(spectra=spectra, cache=False, jobs=jobs)[0])
        assert sorted(call["spectra"] for call in calls()) == [4, 8, 8]


def test_each_possible_charge_is_searched():
    spectra = Spectra.concatenate([make_run("a", 1, (1, 4)), make_run("b", 1, ())])
    table = search({"search.assumed_charges": [2, 5]}, spectra)[0].hits["toy"].table
    assert set(zip(table["spectrum"], table["charge"], strict=True)) == {(0, 1), (0, 4), (1, 2), (1, 5)}


def test_engines_see_corrected_precursors_and_the_evidence_does_not():
    evidence, _ = search({"search.precursor_offset_ppm": 100})
    table = evidence.hits["toy"].table
    observed = make_run("a").table["precursor_mz"]
    assert np.allclose(table["seen_mz"] * 1.0001, observed[table["spectrum"]], rtol=1e-12)
    assert evidence.spectra.table["precursor_mz"].equals(observed)


def test_spectra_that_cannot_be_searched_are_named():
    run = make_run("a", 3)
    table = run.table.assign(precursor_mz=[500, 600, np.nan])
    evidence, notices = search(spectra=Spectra(table, run.mz, run.intensity, np.array([0, 0, 10, 15])))
    assert set(evidence.hits["toy"].table["spectrum"]) == {1}
    assert "without peaks are not searched: 1 of 3, such as 'id 0' in a" in notices
    assert "without a precursor m/z are not searched: 1 of 3, such as 'id 2'" in notices
    with pytest.raises(InputError, match="nothing to search"):
        search(spectra=Spectra.build(table))


def test_neither_names_nor_order_give_the_decoys_away():
    database = make_database(200)
    (part,) = split_database(database, seed=1, separate=False)
    assert list(part.proteins.accessions) == [f"P{i}" for i in range(400)]
    assert sorted(part.proteins.sequences()) == sorted(database.proteins.sequences())
    is_target = part.proteins.sequences().isin(database.proteins.sequences()[database.kind == TARGET])
    assert 0.35 < is_target[:200].mean() < 0.65


def test_separate_searches_are_ranked_together(calls):
    database = make_database(spare=True)
    separate, _ = search({"decoys.search": "separate"}, database=database)
    assert [call["proteins"] for call in calls()] == [16, 16, 16]
    assert_same_hits(separate, search(database=database)[0])


def test_an_engine_with_its_own_database_runs_once_and_is_never_cached(calls):
    def labelled(self, job):
        hits = Toy.search(self, job)
        return replace(hits, table=hits.table.assign(proteins="X", is_decoy=False))

    for own in True, False:
        plugin = plugin_of(own_database=own, search=labelled)
        for _ in range(2):
            evidence, _ = search({"engines": ["odd"], "decoys.search": "separate"}, plugins=[plugin])
        # Twice one job, against once the target job and the decoy job.
        assert [call["proteins"] for call in calls()] == [32 if own else 16] * 2
        assert ("is_decoy" in evidence.hits["odd"].table) == own


def test_an_alias_has_its_own_search_settings():
    evidence, _ = search(aliases(deep={}, shallow={"search": {"ranks": 1}}))
    assert [hits.table["rank"].max() for hits in evidence.hits.values()] == [5, 1]


def test_by_default_the_engines_that_are_found_run_and_are_named(caplog):
    def refuse(self, search):
        raise InputError("it knows no trypsin")

    plugins = [
        plugin_of(name="here", by_default=True, limitations=lambda self, search: ["It rounds masses."]),
        plugin_of(name="absent", by_default=True, detect=lambda self: None),
        plugin_of(name="unfit", by_default=True, limitations=refuse),
    ]
    with caplog.at_level(logging.INFO, "metasearch"):
        evidence, notices = search({"engines": None, "options.engine.second.plugin": "toy"}, plugins=plugins)
    assert list(evidence.hits) == ["here", "second"]
    assert "Searching 6 spectra with here, second." in caplog.text
    assert "[2/2]" in caplog.text
    assert "It rounds masses." in notices
    assert "'unfit' is left out: it knows no trypsin" in notices


@pytest.mark.parametrize(
    ("engines", "message"),
    [
        (["odd"], "'odd' was not found.*apt-get install odd"),
        (["toi"], "Did you mean 'toy'"),
        (None, "no search engine"),
    ],
)
def test_a_missing_engine_is_an_input_error(engines, message):
    plugin = plugin_of(detect=lambda self: None, install_hint="apt-get install odd")
    with pytest.raises(InputError, match=message):
        context = make_context({"engines": engines}, [plugin])
        choose_engines(context.registry, context.settings, context.notify)


def test_a_failure_shows_the_log_and_stops_the_other_engines(tmp_path):
    wait = f"import os, time\nwhile not os.path.exists({str(tmp_path / 'pids')!r}): time.sleep(0.05)\n"
    settings = aliases(slow={"script": sleeper_script(tmp_path / "pids")}, bad={"script": wait + CRASH})
    with pytest.raises(EngineError, match=r"(?s)'bad' failed.*exit status 1.*cannot open the index.*--keep-going"):
        search(settings, jobs=2)
    assert_all_end(started_pids(tmp_path / "pids"))
    assert not list((tmp_path / "temp").iterdir())


def test_keep_going_needs_one_engine_to_succeed():
    evidence, notices = search(aliases(bad={"script": CRASH}, good={}), keep_going=True)
    assert list(evidence.hits) == list(evidence.record.versions) == ["good"]
    assert "goes on without bad" in notices
    assert "cannot open the index" in notices
    with pytest.raises(EngineError, match="cannot open the index"):
        search(aliases(bad={"script": CRASH}, worse={"script": CRASH}), keep_going=True)


def test_an_engine_that_hangs_inside_this_process_times_out(monkeypatch):
    monkeypatch.setattr("metasearch.searching.execution._GRACE_SECONDS", 0.1)
    with pytest.raises(EngineError, match=r"'stuck' did not finish within the time-out of 0\.2 s"):
        search(aliases(stuck={"seconds": 600}), timeout=0.2)


def edited(**columns):
    return lambda hits: replace(hits, table=hits.table.assign(**columns))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda hits: hits.table, "must return Hits"),
        (lambda hits: replace(hits, scores=()), "must declare its scores"),
        (lambda hits: replace(hits, scores=hits.scores[::-1]), "main score first"),
        (lambda hits: replace(hits, scores=(Score("rank"),)), "the same name"),
        (lambda hits: replace(hits, scores=(Score("xcorr"),)), "without the column xcorr"),
        (edited(spectrum=6), "spectrum 6, but the job's rows are 0 to 5"),
        (edited(charge=3), "another charge"),
        (edited(rank=0), "ranks from 1"),
        (edited(score="high"), "column score"),
        (edited(peptidoform=None), "gaps in the column peptidoform"),
        (edited(peptidoform="PEPM(ox)K"), "cannot be read"),
        (lambda hits: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_wrong_answer_names_the_engine(spoil, message):
    plugin = plugin_of(search=lambda self, job: spoil(Toy.search(self, job)))
    with pytest.raises(PluginError, match=f"the engine 'odd'.*{message}"):
        search({"engines": ["odd"]}, plugins=[plugin])


@pytest.mark.parametrize("decoy_search", ["concatenated", "separate"])
def test_an_engine_may_find_nothing(decoy_search):
    plugin = plugin_of(search=lambda self, job: Hits(pd.DataFrame(), (Score("score"),)))
    for _ in "searched", "cached":
        evidence, _ = search({"engines": ["odd"], "decoys.search": decoy_search}, plugins=[plugin])
        assert evidence.hits["odd"].table.shape == (0, 5)
