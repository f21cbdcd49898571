import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")

IN_CI = os.environ.get("CI", "").lower() in ("1", "true")
NO_SHARED_DATA = "set METASEARCH_TEST_DATA to the folder of real test data"
# Tests run side by side, and idle threads of these libraries spin.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")


def pytest_collection_modifyitems(items):
    """The tests of whole commands take longest. They start first, so that no core waits for them at the end."""
    items.sort(key=lambda item: not item.nodeid.startswith(("tests/workflows/", "tests/cli/", "tests/searching/")))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _skip_fails_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _skip_fails_in_ci((yield))


def _skip_fails_in_ci(report):
    """Except for lack of the real data, which is not the project's to hand out."""
    if IN_CI and report.skipped and NO_SHARED_DATA not in str(report.longrepr):
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def private_user_folders(tmp_path_factory):
    """Keep tests away from the user's own cache and profiles."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("METASEARCH_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("METASEARCH_CONFIG", str(tmp_path_factory.mktemp("config")))
        yield


@pytest.fixture(scope="session")
def shared_data():
    folder = os.environ.get("METASEARCH_TEST_DATA")
    if not folder or not any(Path(folder).glob("*")):
        pytest.skip(NO_SHARED_DATA)
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def sample_data():
    return Path(__file__).parent.parent / "sample_data"
