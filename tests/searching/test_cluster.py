"""With a real `dask scheduler` and `dask worker` processes, on loopback."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import cloudpickle
import psutil
import pytest

from metasearch.errors import EngineError, InputError
from metasearch.model.resources import Resources
from metasearch.plugin import hookimpl
from metasearch.scheduling import cluster_worker
from metasearch.searching.engine_task import SameEngines
from metasearch.simulation.run import simulate
from metasearch_plugins.engines.sage.engine import Sage
from tests.searching.bench import (
    aliases,
    assert_all_end,
    assert_same_hits,
    eventually,
    make_context,
    make_runs,
    search,
    sleeper_script,
    started_pids,
    take_calls,
)
from tests.searching.toy_engines import Toy
from tests.workflows.experiment import spies
from tests.workflows.experiment.experiments import (
    SAMPLE,
    TOLERANCES,
    assert_same_tables,
    drifted,
    notices,
    write_replicates,
    write_run,
)
from tests.workflows.experiment.experiments import search as search_files

distributed = pytest.importorskip("distributed", reason="Dask is not installed")

SPIES = [spies.__file__]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask_cluster(folder):
    environment = os.environ | {"TOY_CALLS": str(folder / "calls"), "TMPDIR": str(folder)}
    processes = []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        processes.append(subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        written = eventually(
            lambda: [text for path in folder.glob("scheduler.json") if "}" in (text := path.read_text())]
        )
        address = json.loads(written[0])["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny", "--memory-limit", "2GB")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(address=address, calls=folder / "calls", scheduler=processes[0], workers=processes[1:])
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("cluster")) as running:
        yield running


def test_workers_give_the_local_tables(cluster, sample_data):
    import metasearch

    settings = {
        "engines": ["builtin", *["sage"] * bool(Sage().detect())],
        "decoys.search": "separate",
        "search": {"precursor_tol": "20ppm", "fragment_tol": "0.02Da", "missed_cleavages": 0},
        "features": ["engine-scores", "fragments"],
        "learner": "logistic",
    }
    files = sample_data / "spectra.mgf.gz", sample_data / "proteins.fasta"
    local, remote = (
        metasearch.search(*files, settings=settings, resources=Resources(jobs=1, cache=False, scheduler=address))
        for address in (None, cluster.address)
    )
    assert local.summary["counts"]["psms"] > 0 and list(remote.summary["passes"]) == ["first", "variants", "coisolated"]
    assert remote.summary["passes"]["coisolated"]["spectra_by_round"] and "on this machine" not in notices(remote)
    for table in "psms", "coisolated", "peptides", "proteins":
        assert getattr(local, table).equals(getattr(remote, table))


def test_the_budget_keeps_within_a_workers_limit(cluster):
    with pytest.raises(InputError, match=r"the budget is (1\.[0-5]|0\.\d) GB"):
        search(aliases(huge={"bytes_per_peptidoform": 10**12}), scheduler=cluster.address)


def test_a_workers_failure_shows_its_log_and_may_be_tolerated(cluster, tmp_path):
    settings = aliases(bad={"script": "raise SystemExit('no licence')"}, good={})
    evidence, said = search(settings, scheduler=cluster.address, keep_going=True)
    assert list(evidence.hits) == ["good"]
    assert "no licence" in said
    assert not list((tmp_path / "cache/jobs").iterdir())


def test_a_failure_stops_the_engines_on_other_workers(cluster, tmp_path):
    fail = f"import os, time\nwhile not os.path.exists({str(tmp_path / 'pids')!r}): time.sleep(0.05)\nexit(1)"
    with pytest.raises(EngineError, match="'bad' failed"):
        search(
            aliases(slow={"script": sleeper_script(tmp_path / "pids")}, bad={"script": fail}), scheduler=cluster.address
        )
    assert_all_end(started_pids(tmp_path / "pids"))


def test_workers_are_checked_before_any_job(cluster, monkeypatch):
    take_calls(cluster.calls)
    only_here = SimpleNamespace(register_engines=hookimpl(lambda: [type("Odd", (Toy,), {"name": "odd"})]))
    with pytest.raises(InputError, match=r"127\.0\.0\.1:\d+: the worker lacks a plugin: unknown engine 'odd'"):
        search({"engines": ["toy", "odd"]}, plugins=[only_here], scheduler=cluster.address)
    monkeypatch.setenv("TOY_VERSION", "2")
    with pytest.raises(InputError, match="'toy' has the version 1 on the worker, but 2 here"):
        search(scheduler=cluster.address)
    assert not take_calls(cluster.calls)


def test_a_worker_reports_a_missing_folder_or_engine(tmp_path, monkeypatch):
    context = make_context()

    def report(folder):
        command = cluster_worker.SharedByTasks(tuple(context.registry.files), folder)
        return cluster_worker.inspect_worker(command, cloudpickle.dumps(SameEngines(context.settings, {"toy": {}})))[0]

    assert "cannot see the folder" in report(tmp_path / "elsewhere")
    monkeypatch.setenv("TOY_VERSION", "")
    assert "'toy' is not installed on the worker" in report(tmp_path)


def test_an_absent_scheduler_or_dask_is_an_input_error(monkeypatch):
    monkeypatch.setattr("metasearch.scheduling.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            search(scheduler=address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match="needs Dask"):
            search(scheduler=address)


def test_a_run_survives_a_killed_worker_but_reports_a_killed_scheduler(tmp_path):
    settings = aliases(slow={"script": sleeper_script(tmp_path / "pids")}, quick={})
    with ThreadPoolExecutor(1) as background, dask_cluster(tmp_path) as cluster:
        run = background.submit(search, settings, make_runs("a", "b"), scheduler=cluster.address, cache=False)
        pids = started_pids(tmp_path / "pids")
        (victim,) = (worker for worker in cluster.workers if worker.pid == psutil.Process(pids[0]).ppid())
        victim.kill()
        assert_same_hits(run.result(120)[0], search(settings, make_runs("a", "b"), cache=False)[0])
        assert_all_end(pids)

        (tmp_path / "pids").unlink()
        run = background.submit(search, settings, scheduler=cluster.address, cache=False)
        pids = started_pids(tmp_path / "pids")
        (survivor,) = (worker for worker in cluster.workers if worker is not victim)
        assert psutil.Process(pids[0]).ppid() == survivor.pid  # one thread is left, and the job still runs there
        cluster.scheduler.kill()
        with pytest.raises(EngineError, match="connection to the scheduler is lost"):
            run.result(120)
        assert_all_end(pids)


def test_an_experiment_is_worked_on_by_the_workers_and_survives_the_loss_of_one(tmp_path, monkeypatch):
    runs = {name: drifted(simulate(replace(SAMPLE, replicate=at)), 10 * at) for at, name in enumerate("abc", 1)}
    files = [write_run(tmp_path, name, run) for name, run in runs.items()]
    settings = {"features": ["engine-scores", "fragments", "protein-evidence", "spy"]}
    monkeypatch.setenv("SPY_LOG", str(tmp_path / "there"))
    with ThreadPoolExecutor(1) as background, dask_cluster(tmp_path) as cluster:
        monkeypatch.setenv("SPY_LOG", str(tmp_path / "here"))
        remote = background.submit(search_files, files, settings, SPIES, scheduler=cluster.address)
        eventually(
            lambda: remote.done() or ((tmp_path / "there").exists() and "describe" in (tmp_path / "there").read_text())
        )
        cluster.workers[0].kill()
        remote.result(240)
    assert not (tmp_path / "here").exists() and len(remote.result().blocks) == 3
    assert_same_tables(remote.result(), search_files(files, settings, SPIES, cache=False))


def test_what_the_workers_lack_is_done_here(cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("SPY_LOG", str(tmp_path / "here"))
    only_here = SimpleNamespace(register_features=hookimpl(lambda: [spies.SpyFeature]))
    settings = TOLERANCES | {"features": ["engine-scores", "spy"], "passes": []}
    results = search_files(write_replicates(tmp_path, "ab"), settings, [only_here], scheduler=cluster.address)
    assert "Rescoring is done on this machine and not on the cluster" in notices(results)
    assert (tmp_path / "here").read_text() == "describe a+b\n"


def test_files_that_only_this_machine_can_read_are_still_searched_by_the_workers(cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("SPY_LOG", str(tmp_path / "here"))
    only_here = SimpleNamespace(register_readers=hookimpl(lambda: [spies.SpyReader]))
    files, settings = write_replicates(tmp_path, "ab"), TOLERANCES | {"passes": []}
    results = search_files(files, settings, [only_here], scheduler=cluster.address, cache=False)
    assert "Reading is done on this machine" in notices(results) and "Rescoring is done" not in notices(results)
    assert_same_tables(results, search_files(files, settings, cache=False))
