import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import metasearch as api
from metasearch.files.atomic import staged_folder
from metasearch.files.tsv import write_tsv
from metasearch.plugin import InputError
from tests.command_line import metasearch

STORED = Path(__file__).with_name("format-1")


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    text = ["=cmd()", "@SUM(1)", "-2+3", "-1.5", "a\tb\nc", '"quoted"', None]
    write_tsv(pd.DataFrame({"text": text, "number": [-1.5] * 6 + [np.nan], "flag": True}), tmp_path / "t.tsv")
    read = pd.read_csv(tmp_path / "t.tsv", sep="\t", dtype=str, keep_default_na=False)
    assert read["text"].tolist() == ["'=cmd()", "'@SUM(1)", "'-2+3", "-1.5", "a b c", '"quoted"', ""]
    assert (set(read["number"]), set(read["flag"])) == ({"-1.5", ""}, {"true"})


@pytest.mark.parametrize("exists", [False, True])
def test_a_failure_leaves_nothing_behind(exists, tmp_path):
    with (
        pytest.raises(OSError, match="No space"),
        staged_folder(tmp_path if exists else tmp_path / "out", False) as staged,
    ):
        (staged / "psms.tsv").write_text("half")
        raise OSError(28, "No space left on device")
    assert not list(tmp_path.iterdir())


def test_overwriting_replaces_our_files_and_keeps_the_users(tmp_path):
    with staged_folder(tmp_path / "out", False) as staged:
        (staged / "old.tsv").touch()
    (tmp_path / "out/notes.txt").touch()
    with pytest.raises(InputError, match="--overwrite"), staged_folder(tmp_path / "out", False):
        pass
    with staged_folder(tmp_path / "out", True) as staged:
        (staged / "new.tsv").touch()
    assert sorted(path.name for path in (tmp_path / "out").glob("[!.]*")) == ["new.tsv", "notes.txt"]


def test_a_saved_folder_loads_whole(finished):
    results, folder = finished
    loaded = api.load(folder)
    for name in "psms", "peptides", "proteins", "candidates", "features":
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(results, name))
    assert loaded.settings.model_dump() == results.settings.model_dump()
    assert np.array_equal(loaded.spectra.mz, results.spectra.mz)
    assert loaded.sequences.sequences().equals(results.sequences.sequences())


def test_a_folder_of_format_version_1_opens_and_exports(tmp_path):
    """The stored folder is simulated, and stands for users' folders: never make it again."""
    loaded = api.load(STORED)
    assert loaded.psms["peptidoform"].tolist() == pd.read_csv(STORED / "psms.tsv", sep="\t")["peptidoform"].tolist()
    metasearch("export", STORED, "--write", "report,mzid", "-o", tmp_path)
    assert loaded.psms["peptide"][0] in (tmp_path / "results.mzid").read_text()
    assert loaded.psms["peptide"][0] in (tmp_path / "report.html").read_text()
    metasearch("doctor", "--profile", STORED / "settings.toml")


def test_a_folder_from_a_later_release_is_refused(tmp_path):
    index = shutil.copytree(STORED, tmp_path / "later") / "data/index.json"
    index.write_text(json.dumps(json.loads(index.read_text()) | {"format_version": 99}))
    with pytest.raises(InputError, match="update metasearch"):
        api.load(tmp_path / "later")
