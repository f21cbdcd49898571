"""Other people's programs, each in a virtual environment of its own, since some need older libraries than ours.

python -m benchmarks.peers NAME ...   installs them now, and not on first use
"""

import subprocess
import sys
import venv
from pathlib import Path

import platformdirs

_REQUIREMENTS = {
    "mokapot": ("mokapot==0.10.*", "numpy<2", "pandas<2.2", "scikit-learn<1.5", "setuptools<81"),
    "pyascore": ("pyascore==1.0.*",),
}
_FOLDER = platformdirs.user_cache_path("metasearch-benchmarks")


def is_installed(peer: str) -> bool:
    """Say whether the peer's environment is ready."""
    return (_FOLDER / peer / "ready").exists()


def python_with(peer: str) -> Path:
    """Return the Python of the peer's environment, which is installed first if need be."""
    python = _FOLDER / peer / "bin" / "python"
    if not is_installed(peer):
        venv.create(_FOLDER / peer, with_pip=True, clear=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *_REQUIREMENTS[peer]], check=True, stdout=sys.stderr)
        (_FOLDER / peer / "ready").touch()
    return python


def worker(peer: str, script: str) -> list[str | Path]:
    """Return the command for one of our scripts in the peer's environment, where our modules hide none of its own."""
    return [python_with(peer), "-P", Path(__file__).with_name(script)]


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(python_with(name))
