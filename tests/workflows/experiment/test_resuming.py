"""What is done again, and what is not."""

import gc
from pathlib import Path

import pytest

from tests.workflows.experiment.experiments import TOLERANCES, assert_same_tables, notices, search, write_replicates

SPIES = [Path(__file__).with_name("spies.py")]
SPYING = {"engines": ["spy"], "features": ["engine-scores", "fragments", "spy"], "combiner": "spy", "passes": []}

pytestmark = pytest.mark.usefixtures("small_blocks")


@pytest.fixture
def calls(tmp_path, monkeypatch):
    log = tmp_path / "calls"
    monkeypatch.setenv("SPY_LOG", str(log))

    def take():
        noted = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return sorted(noted)

    return take


@pytest.mark.parametrize(
    ("failing", "left"),
    [("describe c", ["describe c", "train"]), ("train", ["train"])],
)
def test_after_a_failure_only_unfinished_work_is_done(failing, left, calls, tmp_path, monkeypatch):
    files = write_replicates(tmp_path, "abc")
    with monkeypatch.context() as patch, pytest.raises(Exception, match="the power went"):
        patch.setenv("SPY_FAILS", failing)
        search(files, SPYING, SPIES)
    calls()
    resumed = search(files, SPYING, SPIES)
    assert calls() == left
    again = search(files, SPYING, SPIES)
    assert not calls()
    fresh = search(files, SPYING, SPIES, cache=False)
    assert_same_tables(resumed, fresh)
    assert_same_tables(again, fresh)
    assert again.summary["notices"] == fresh.summary["notices"]


def test_one_more_run_is_the_only_one_that_is_read_and_searched(calls, tmp_path):
    a, b, c = write_replicates(tmp_path, "abc")
    search([a, c], SPYING, SPIES)
    calls()
    search([b, a, c], SPYING, SPIES)
    assert [call for call in calls() if call.startswith(("read", "search"))] == ["read b", "search 300"]


def test_a_file_that_has_changed_is_read_again(calls, tmp_path):
    a, b = write_replicates(tmp_path, "ab")
    search([a, b], SPYING | TOLERANCES, SPIES)
    calls()
    b.write_text(b.read_text().replace("TITLE=simulated.150\n", "TITLE=SIMULATED.150\n"))
    assert "SIMULATED.150" in set(search([a, b], SPYING | TOLERANCES, SPIES).psms["spectrum_id"])
    assert [call for call in calls() if call.startswith(("read", "search"))] == ["read b"]


def test_a_plugin_that_does_not_work_by_block_is_given_everything_each_time(calls, tmp_path):
    files, settings = write_replicates(tmp_path, "abc"), SPYING | {"features": ["engine-scores", "released"]}
    for _ in range(2):
        results = search(files, settings | TOLERANCES, SPIES)
        assert [call for call in calls() if call.startswith("describe")] == ["describe a+b+c"]
    assert "All 900 spectra are rescored at once" in notices(results) and "the feature released" in notices(results)


def test_a_commands_own_files_go_with_its_results(tmp_path):
    results = search(write_replicates(tmp_path, "ab"), TOLERANCES | {"passes": []})
    assert len(list((tmp_path / "cache/jobs").iterdir())) == 1 and len(results.candidates)
    del results
    gc.collect()
    assert not list((tmp_path / "cache/jobs").iterdir())
