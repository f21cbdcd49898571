"""Tiny inputs for the coordinator, and ways to run and watch it."""

import json
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from metasearch.host.profiles import resolve_settings
from metasearch.host.registry import Registry
from metasearch.model.resources import Resources
from metasearch.model.settings import Settings
from metasearch.plugin import AMINO_ACIDS, Proteins, Spectra, charge_bits
from metasearch.preparing.database.decoys import build_database
from metasearch.searching.coordinator import Searcher
from metasearch.workflows.context import RunContext
from metasearch_plugins import combiners

TOY_FILE = Path(__file__).with_name("toy_engines.py")


def make_run(name, count=6, charges=(2,)):
    rng = np.random.default_rng(list(name.encode()))
    table = pd.DataFrame(
        {
            "run": name,
            "spectrum_id": [f"id {i}" for i in range(count)],
            "precursor_mz": rng.uniform(400, 900, count),
            "charges": charge_bits(charges),
        }
    )
    return Spectra.build(table, rng.uniform(100, 999, 5 * count), rng.random(5 * count), np.arange(count + 1) * 5)


def make_runs(*names):
    return Spectra.concatenate([make_run(name) for name in names])


def make_database(count=16, seed=0, spare=False):
    rng = np.random.default_rng(seed)
    sequences = ["".join(rng.choice(list(AMINO_ACIDS), 120)) for _ in range(count)]
    proteins = Proteins.from_strings([f"protein{i}" for i in range(count)], sequences)
    return build_database(proteins, Settings(), print, spare)


def make_context(settings=None, plugins=(), **resources):
    registry = Registry.load([TOY_FILE, combiners, *plugins], installed=False)
    resolved = resolve_settings(None, {"engines": ["toy"]} | (settings or {}), registry)
    return RunContext(resolved, registry, Resources(**{"jobs": 1} | resources))


def search(settings=None, spectra=None, database=None, plugins=(), **resources):
    """The evidence and the notices."""
    context = make_context(settings, plugins, **resources)
    with context.scheduler() as scheduler:
        evidence = Searcher(scheduler).search(spectra or make_run("a"), database or make_database(), context.settings)
    return evidence, " ".join(context.notify.messages)


def aliases(**options):
    """Settings that run the toy engine under each of these names."""
    tables = {name: {"plugin": "toy"} | table for name, table in options.items()}
    return {"engines": list(options), "options": {"engine": tables}}


def assert_same_hits(first, second):
    assert list(first.hits) == list(second.hits)
    for name, hits in first.hits.items():
        assert len(hits.table)
        assert hits.scores == second.hits[name].scores
        pd.testing.assert_frame_equal(hits.table, second.hits[name].table, check_exact=True)


def take_calls(path):
    """The toy engine's calls since the last time."""
    calls = [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []
    path.unlink(missing_ok=True)
    return calls


def sleeper_script(pid_file):
    """A program that starts a child, notes both ids, and sleeps unless the file is already there."""
    return (
        "import os, pathlib, subprocess, sys, time\n"
        f"path = pathlib.Path({str(pid_file)!r})\n"
        "if not path.exists():\n"
        "    child = subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(300)'])\n"
        "    print('reading spectra', flush=True)\n"
        "    path.with_suffix('.new').write_text(f'{os.getpid()} {child.pid}')\n"
        "    path.with_suffix('.new').rename(path)\n"
        "    time.sleep(300)\n"
    )


def eventually(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


def started_pids(pid_file):
    eventually(pid_file.exists)
    return [int(pid) for pid in pid_file.read_text().split()]


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def assert_all_end(pids):
    eventually(lambda: not any(map(is_running, pids)), seconds=20)
