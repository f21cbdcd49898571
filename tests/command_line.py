"""Running the real command, as a user would."""

import shutil
import subprocess
import sys

import pytest


def metasearch(*arguments, status=0, **options):
    done = subprocess.run(
        [sys.executable, "-m", "metasearch", *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def needs_program(*names):
    """A mark that skips unless one of these programs is installed."""
    return pytest.mark.skipif(not any(map(shutil.which, names)), reason=f"{names[0]} is not installed")
