import pytest

from metasearch.preparing import runs


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("METASEARCH_CACHE", str(tmp_path / "cache"))


@pytest.fixture(scope="module")
def small_blocks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runs, "BLOCK_SIZE", 400)
        yield
