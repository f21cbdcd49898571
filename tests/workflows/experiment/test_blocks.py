"""An experiment of several blocks, with the default passes."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import metasearch
from metasearch.model.results import Deferred, amended
from metasearch.plugin import InputError, Spectra
from metasearch.simulation.run import simulate
from tests.plugins.readers.mzml_text import read
from tests.workflows.experiment.experiments import (
    SAMPLE,
    TOLERANCES,
    accepted,
    assert_same_tables,
    search,
    write_run,
)

FORMATS = ["mzid", "pepxml", "mztab", "pin", "parquet", "flashlfq", "ssl"]
SETTINGS = TOLERANCES | {"writers": FORMATS}


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    """A run that is cut in three, with MS1; two small ones that share a block; and one of noise."""
    folder, rich = tmp_path_factory.mktemp("runs"), replace(SAMPLE, coisolated_share=0.6)
    runs = {
        "large": simulate(replace(rich, spectra=1100, replicate=1)),
        "small": simulate(replace(rich, spectra=150, replicate=2)),
        "smaller": simulate(replace(rich, spectra=120, replicate=3)),
        "noise": simulate(replace(rich, spectra=300, replicate=4, signal=-9)),
    }
    files = [write_run(folder, name, run) for name, run in runs.items()]
    files[0] = runs["large"].write_mzml(folder / "large.mzML")
    return runs, files


@pytest.fixture(scope="module")
def results(experiment, small_blocks):
    return search(experiment[1], SETTINGS, cache=False)


def test_blocks_find_what_one_model_of_everything_finds_and_are_right(experiment, results, monkeypatch):
    runs, files = experiment
    monkeypatch.setattr("metasearch.preparing.runs.BLOCK_SIZE", 10_000)
    whole = search(files, SETTINGS, cache=False)
    assert (len(results.blocks), len(whole.blocks)) == (5, 1)
    assert results.summary["counts"]["peptides"] > 0.93 * whole.summary["counts"]["peptides"] > 500
    assert results.summary["passes"]["coisolated"]["psms"] > 0.7 * whole.summary["passes"]["coisolated"]["psms"] > 50

    def keys(table):
        return set(zip(table["run"], table["spectrum_id"], table["peptide"].str.replace("I", "L"), strict=True))

    truth = pd.concat([table.assign(run=name) for name, run in runs.items() for table in (run.truth, run.coisolated)])
    found = keys(accepted(results.matches))
    assert len(found - keys(truth)) < 0.09 * len(found)


def test_cores_memory_and_the_cache_change_nothing(experiment, results):
    assert_same_tables(results, search(experiment[1], SETTINGS, jobs=3, memory_gb=1))


def test_the_large_tables_are_loaded_only_when_asked_for_and_keep_the_users_order(experiment, results, tmp_path):
    metasearch.save(results, tmp_path / "out")
    assert not [notice for notice in metasearch.load(tmp_path / "out").summary["notices"] if "not written" in notice]
    for each in amended(results), metasearch.load(tmp_path / "out"):
        assert all(isinstance(vars(each)[name], Deferred) for name in ("candidates", "features", "spectra"))
        assert_same_tables(each, results)
        matches, given = each.matches, read(*experiment[1])[0]
        some = matches.iloc[::-7]
        spectra, candidates = each.spectra_at(some["spectrum_row"]), each.candidates_at(some["candidate"])
        whole = replace(each)
        pd.testing.assert_frame_equal(whole.spectra.table, given.table)
        assert np.array_equal(whole.spectra.mz, given.mz) and whole.spectra.files == given.files
        assert np.array_equal(whole.spectra.ms1.compacted().levels, given.ms1.compacted().levels)
        assert np.array_equal(spectra.mz, given.take(some["spectrum_row"].to_numpy()).mz)
        pd.testing.assert_frame_equal(candidates, whole.candidates.loc[some["candidate"]], check_names=False)
        own = whole.candidates.take(matches["candidate"])
        assert own["peptide"].tolist() == matches["peptide"].tolist()
        assert given.table["spectrum_id"].take(own["spectrum"]).tolist() == matches["spectrum_id"].tolist()
        assert len(whole.features) == len(whole.candidates)


def test_a_pickle_holds_everything(results):
    again = pickle.loads(pickle.dumps(amended(results)))
    assert_same_tables(again, results)
    assert isinstance(vars(again)["spectra"], Spectra) and len(again.blocks) == 1


def test_writers_give_the_same_files_from_blocks_as_from_whole_tables(experiment, small_blocks, tmp_path):
    results = search(experiment[1], SETTINGS | {"passes": []}, cache=False)
    metasearch.save(results, tmp_path / "blocks")
    metasearch.save(replace(results), tmp_path / "whole")
    for name in "psms.tsv", "runs.tsv", "proteins_by_run.tsv", "results.pin", "results.ssl", "results.mztab":
        assert (tmp_path / "blocks" / name).read_text() == (tmp_path / "whole" / name).read_text(), name


def test_results_that_were_replaced_on_disk_are_not_mixed_with_the_new(results, tmp_path):
    metasearch.save(results, tmp_path / "first")
    metasearch.save(metasearch.load(tmp_path / "first"), tmp_path / "out")
    loaded = metasearch.load(tmp_path / "out")
    metasearch.save(loaded, tmp_path / "out", overwrite=True)
    with pytest.raises(InputError, match="replaced since they were loaded"):
        _ = loaded.candidates
    assert len(metasearch.load(tmp_path / "out").candidates) > len(results.matches)
