import tempfile
from functools import partial

import pytest

from tests.searching.bench import take_calls


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    (tmp_path / "temp").mkdir()
    monkeypatch.setenv("METASEARCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temp"))
    monkeypatch.setattr(tempfile, "tempdir", None)


@pytest.fixture
def calls(tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_CALLS", str(tmp_path / "calls"))
    return partial(take_calls, tmp_path / "calls")
