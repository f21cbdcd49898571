"""mokapot 0.10 needs older libraries than ours, so it gets a virtual environment of its own."""

import subprocess
import sys
import venv
from pathlib import Path
from typing import Literal, overload

import platformdirs

_REQUIREMENTS = ("mokapot==0.10.*", "numpy<2", "pandas<2.2", "scikit-learn<1.5", "setuptools<81")
_FOLDER = platformdirs.user_cache_path("metasearch-benchmarks") / "mokapot-0.10"


@overload
def mokapot_python(create: Literal[True] = True) -> Path: ...
@overload
def mokapot_python(create: Literal[False]) -> Path | None: ...
def mokapot_python(create: bool = True) -> Path | None:
    """The interpreter that has mokapot. It is installed with pip on first use."""
    python, ready = _FOLDER / "bin" / "python", _FOLDER / "ready"
    if not ready.exists():
        if not create:
            return None
        venv.create(_FOLDER, with_pip=True, clear=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *_REQUIREMENTS], check=True, stdout=sys.stderr)
        ready.touch()
    return python


if __name__ == "__main__":
    print(mokapot_python())
