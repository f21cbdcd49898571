"""A single-file plugin that notes each call in a file, and fails when it is told to."""

import os
from pathlib import Path

import numpy as np

from metasearch.plugin import Feature, hookimpl
from metasearch_plugins.combiners.decoy_guided import DecoyGuided
from metasearch_plugins.engines.builtin.engine import Builtin
from metasearch_plugins.readers.spectra.mgf import MgfReader


def note(what):
    with Path(os.environ["SPY_LOG"]).open("a") as file:
        print(what, file=file)
    if os.environ.get("SPY_FAILS") == what:
        raise OSError(5, "the power went")


class SpyReader(MgfReader):
    name = "spy"

    def read(self, path, notify):
        note(f"read {path.stem}")
        return super().read(path, notify)


class SpyEngine(Builtin):
    name = "spy"
    by_default = quick = False

    def search(self, job):
        note(f"search {len(np.unique(job.spectra.table['retention_time'] + job.spectra.table['precursor_mz']))}")
        return super().search(job)


class SpyFeature(Feature):
    name = "spy"
    by_default = False
    by_block = True

    def compute(self, candidates):
        note(f"describe {'+'.join(candidates.rows_by_run())}")
        return {"length": candidates.peptides.lengths}


class ReleasedFeature(SpyFeature):
    name = "released"
    by_block = False


class SpyCombiner(DecoyGuided):
    name = "spy"

    def plan(self, candidates):
        note("train")
        return super().plan(candidates)


@hookimpl
def register_readers():
    return [SpyReader]


@hookimpl
def register_engines():
    return [SpyEngine]


@hookimpl
def register_features():
    return [SpyFeature, ReleasedFeature]


@hookimpl
def register_combiners():
    return [SpyCombiner]
