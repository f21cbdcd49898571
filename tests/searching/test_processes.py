"""No program outlives its job or its run."""

import json
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from metasearch.errors import EngineError
from metasearch.plugin import launching
from metasearch.plugin.launching import find_program, run_program
from metasearch.testing import sample_job
from tests.searching.bench import (
    aliases,
    assert_all_end,
    assert_same_hits,
    eventually,
    search,
    sleeper_script,
    started_pids,
)

RUN = """
import json, sys
from metasearch.cli.console import run_and_exit
from tests.searching.bench import search
run_and_exit(lambda: search(json.loads(sys.argv[1]), jobs=2))
"""


def python(script, job):
    return run_program([sys.executable, "-c", script], job)


def test_arguments_reach_the_program_as_they_are(tmp_path):
    script = "import os, sys; print(sys.argv[1], os.getcwd(), sys.stdin.read(), sep='|')"
    log = run_program([sys.executable, "-c", script, "$HOME; a b *"], sample_job(tmp_path))
    assert log.read_text() == f"$HOME; a b *|{tmp_path}|\n"


def test_a_failure_shows_only_the_end_of_a_long_log(tmp_path):
    with pytest.raises(EngineError, match=r"(?s)exit status 3.*\n    99999$") as raised:
        python("import sys; print(*range(100000), sep='\\n'); sys.exit(3)", sample_job(tmp_path))
    assert len(str(raised.value).splitlines()) == 21


def test_a_killed_or_missing_program_is_explained(tmp_path):
    with pytest.raises(EngineError, match=r"signal 9.*lack of memory.*printed nothing"):
        python("import os; os.kill(os.getpid(), 9)", sample_job(tmp_path))
    with pytest.raises(EngineError, match="cannot be started"):
        run_program([tmp_path / "absent"], sample_job(tmp_path))


def test_a_hung_program_and_its_child_are_killed(tmp_path):
    with pytest.raises(EngineError, match=r"(?s)time-out of 3 s.*reading spectra"):
        search(aliases(hung={"script": sleeper_script(tmp_path / "pids")}), timeout=3)
    assert_all_end(started_pids(tmp_path / "pids"))


def test_a_child_that_a_program_leaves_behind_is_killed(tmp_path):
    script = (
        "import subprocess, sys; print(subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(300)']).pid)"
    )
    assert_all_end([int(python(script, sample_job(tmp_path)).read_text())])


def test_without_process_groups_a_cancelled_program_and_its_child_end(tmp_path, monkeypatch):
    """As on Windows, where its folder cannot be moved or removed either."""
    monkeypatch.setattr(launching, "_HAS_PROCESS_GROUPS", False)
    job = replace(sample_job(tmp_path), cancelled=(tmp_path / "pids").exists)
    with pytest.raises(EngineError, match="was cancelled"):
        python(sleeper_script(tmp_path / "pids"), job)
    assert_all_end(started_pids(tmp_path / "pids"))


def test_a_configured_program_is_never_replaced_by_one_on_the_path(tmp_path, monkeypatch):
    (tmp_path / "engine").touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    assert find_program(["other", "engine"]) == find_program(["other"], "./engine") == str(tmp_path / "engine")
    assert find_program(["engine"], "./absent") is None


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda stop: stop.name)
def test_a_stopped_run_leaves_no_engine_and_resumes(stop, tmp_path, calls):
    settings = aliases(quick={}, slow={"script": sleeper_script(tmp_path / "pids")})
    with subprocess.Popen(
        [sys.executable, "-c", RUN, json.dumps(settings)],
        cwd=Path(__file__).parents[2],
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
    ) as run:
        try:
            pids = started_pids(tmp_path / "pids")
            eventually(lambda: list((tmp_path / "cache").glob("*/*.kept")))
            run.send_signal(stop)
            assert run.wait(30) != 0
        finally:
            run.kill()
    assert_all_end(pids)
    assert bool(list((tmp_path / "temp").iterdir())) == (stop == signal.SIGKILL)
    calls()
    resumed, _ = search(settings)
    assert len(calls()) == 1
    assert not list((tmp_path / "temp").iterdir())
    assert_same_hits(resumed, search(settings, cache=False)[0])
