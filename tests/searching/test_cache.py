import errno
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from metasearch.cli.app import app
from metasearch.files.work_folders import remove_abandoned, work_folder
from metasearch.plugin import Spectra
from metasearch.scheduling.cache import Cache
from metasearch.scheduling.packing import Stored
from metasearch.scheduling.store import Store
from tests.searching.bench import TOY_FILE, aliases, assert_same_hits, make_database, make_run, make_runs, search


def entries(tmp_path):
    return sorted((tmp_path / "cache").glob("kept-v3/*"))


def test_only_what_is_new_is_searched(calls):
    first, _ = search(spectra=make_runs("a", "b"))
    assert len(calls()) == 1
    assert_same_hits(first, search({"fdr": 0.05}, make_runs("a", "b"))[0])
    assert not calls()
    more, _ = search(spectra=make_runs("b", "c", "a"))
    assert [call["spectra"] for call in calls()] == [6]
    search(aliases(renamed={}, new={"seconds": 0.001}), make_runs("b", "c", "a"))
    assert [call["spectra"] for call in calls()] == [18]
    assert_same_hits(more, search(spectra=make_runs("b", "c", "a"), cache=False)[0])


def test_many_tiny_runs_share_an_entry_and_keep_their_hits(tmp_path):
    runs = [make_run(f"run {number}", 2) for number in range(60)]
    together, _ = search(spectra=Spectra.concatenate(runs))
    assert len(entries(tmp_path)) == 1
    last = together.hits["toy"].table.query("spectrum >= 118")
    assert last["score"].tolist() == search(spectra=runs[-1])[0].hits["toy"].table["score"].tolist()


def test_names_are_no_part_of_the_key(calls):
    run = make_run("a")
    search(spectra=run)
    search(spectra=replace(run, table=run.table.assign(run="moved", title="new")))
    assert len(calls()) == 1


def test_whatever_may_change_the_answer_is_part_of_the_key(calls, monkeypatch):
    run = make_run("a")
    changes = [
        {},
        {"settings": {"search.fragment_tol": "0.02000001Da"}},
        {"settings": {"search.precursor_offset_ppm": 1}},
        {"settings": {"search.variable_mods": []}},
        {"settings": {"seed": 2}},
        {"settings": {"options.engine.toy.seconds": 0.001}},
        {"database": make_database(seed=1)},
        {"spectra": replace(run, intensity=run.intensity * 2)},
        {"spectra": replace(run, table=run.table.assign(precursor_mz=500.0))},
        {"spectra": make_run("a", charges=(3,))},
    ]
    for change in changes:
        search(**change)
        assert len(calls()) == 1, change
    monkeypatch.setenv("TOY_VERSION", "2")
    search()
    assert len(calls()) == 1


def test_editing_a_plugin_renews_its_searches(calls, tmp_path):
    plugin = tmp_path / "mine.py"
    for edit, searches in ("", 1), ("", 0), ("# edited\n", 1):
        plugin.write_text(TOY_FILE.read_text().replace('"toy"', '"mine"') + edit)
        search({"engines": ["mine"]}, plugins=[plugin])
        assert len(calls()) == searches


def test_no_cache_neither_reads_nor_writes(calls, tmp_path):
    search(cache=False)
    assert not (tmp_path / "cache").exists()
    search()
    search(cache=False)
    assert len(calls()) == 3


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: b"",
        lambda own, other: own[:-9],
        lambda own, other: own[:99] + b"?" + own[100:],
        lambda own, other: other,
    ],
    ids=["empty", "cut short", "one byte", "another entry"],
)
def test_a_damaged_entry_is_searched_again_and_repaired(calls, tmp_path, damage):
    first, _ = search(spectra=make_runs("a", "b"))
    own, other = entries(tmp_path)
    own.write_bytes(damage(own.read_bytes(), other.read_bytes()))
    second, notices = search(spectra=make_runs("a", "b"))
    assert "damaged entries" in notices
    assert_same_hits(first, second)
    search(spectra=make_runs("a", "b"))
    assert [call["spectra"] for call in calls()] == [12, 6]


def test_a_disk_that_fills_up_is_named_and_leaves_nothing_half_written(tmp_path, monkeypatch):
    def write_half(path, *rest):
        path.write_bytes(b"half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"No space left.*--cache-dir"):
        patch.setattr("metasearch.scheduling.store.pack", write_half)
        search()
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    assert_same_hits(search(cache=False)[0], search()[0])


def test_an_answer_given_on_a_full_disk_is_not_trusted(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(total=10**9, free=0))
    with pytest.raises(OSError, match=r"No space left.*TMPDIR"):
        search(aliases(a={}, b={}), keep_going=True)
    assert not entries(tmp_path)


def test_readers_never_meet_half_of_a_concurrent_write(tmp_path):
    hits, notices = search(spectra=make_run("a", 100), cache=False)[0].hits["toy"], []
    cache, key = Cache(tmp_path / "cache", notices.append), "toy-" + "0" * 64

    def write_and_read(_):
        with work_folder() as writers, work_folder() as readers:
            cache.put(key, Store(writers).save(key, hits).path)
            return Stored(key, cache.get(key, readers)).load().table.equals(hits.table)

    with ThreadPoolExecutor(6) as pool:
        assert all(pool.map(write_and_read, range(100)))
    assert not notices
    assert len(entries(tmp_path)) == 1


def test_the_cache_keeps_within_its_limit_by_dropping_what_is_least_used(calls, tmp_path, monkeypatch):
    for age, name in enumerate("abc"):
        before = entries(tmp_path)
        search(spectra=make_run(name))
        (entry,) = set(entries(tmp_path)) - set(before)
        os.utime(entry, (age, age))
    search(spectra=make_run("a"))
    monkeypatch.setenv("METASEARCH_CACHE_GB", str(3.5 * entry.stat().st_size / 1e9))
    search(spectra=make_run("d"))
    calls()
    search(spectra=make_runs("a", "c", "d"))
    assert not calls() and len(entries(tmp_path)) == 3
    monkeypatch.setenv("METASEARCH_CACHE_GB", "0")
    search(spectra=make_runs("a", "b"))
    assert len(entries(tmp_path)) == 2


def test_an_engines_time_is_that_of_this_run():
    settings = aliases(slow={"seconds": 0.2})
    assert search(settings)[0].record.seconds["slow"] >= 0.2
    assert search(settings)[0].record.seconds == {"slow": 0}


def test_a_folder_in_use_is_not_taken_for_abandoned():
    with work_folder() as folder:
        assert remove_abandoned() == 0
        assert folder.is_dir()


def test_the_command_shows_and_clears_only_our_files(tmp_path):
    def cache(*flags):
        return CliRunner().invoke(app, ["cache", *flags], catch_exceptions=False).stdout

    assert "is empty" in cache()
    search(spectra=make_runs("a", "b", "c"))
    old, *_ = entries(tmp_path)
    os.utime(old, (0, 0))
    (old.parent / "notes.hits").write_text("the user's own")
    assert ["toy", "3", "0.0"] in [line.split() for line in cache().splitlines()]
    assert "Removed 1 entries" in cache("--clear", "--unused-for", "30")
    assert "Removed 2 entries" in cache("--clear")
    assert [path.name for path in entries(tmp_path)] == ["notes.hits"]
