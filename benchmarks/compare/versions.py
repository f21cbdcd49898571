"""A version of the product, copied out of git so that it can run while the working tree is being edited."""

import hashlib
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from dataclasses import dataclass
from importlib.metadata import distributions
from pathlib import Path

from benchmarks.cost import METASEARCH

PROJECT = Path(__file__).parents[2]
_PRODUCT = ("metasearch", "plugins/metasearch_plugins", "pyproject.toml")
_COMPILED_KERNELS = (".nbi", ".nbc", ".seal")


@dataclass(frozen=True)
class Version:
    """`folder` holds the code and its results. Commits that differ only outside the product share one folder."""

    label: str
    folder: Path

    @classmethod
    def of(cls, commit: str | None, parent: Path) -> "Version":
        """Copy a commit into `parent` unless it is there already. None stands for the working tree."""
        tree = commit or _working_tree()
        libraries = sorted(f"{each.name} {each.version}" for each in distributions())
        identity = hashlib.sha256(_git("ls-tree", tree, *_PRODUCT) + repr(libraries).encode()).hexdigest()
        version = cls(commit or "working tree", parent / identity[:12])
        if not (version.folder / "ready").exists():
            version._install(tree)
            (version.folder / "ready").touch()
        return version

    @property
    def command(self) -> tuple[str, ...]:
        """The `metasearch` command of this version. It uses the libraries of the present environment."""
        code = self.folder / "code"
        return "env", f"PYTHONPATH={code}{os.pathsep}{code / 'plugins'}", *METASEARCH

    def _install(self, tree: str) -> None:
        code = self.folder / "code"
        shutil.rmtree(self.folder, ignore_errors=True)
        with tarfile.open(fileobj=io.BytesIO(_git("archive", tree, *_PRODUCT))) as archive:
            archive.extractall(code, filter="data")
        _write_entry_points(code)
        # A kernel whose source differs fails its checksum and is compiled anew, here rather than in a timed search.
        for path in (path for package in _PRODUCT[:2] for path in (PROJECT / package).rglob("__pycache__/*")):
            if path.suffix in _COMPILED_KERNELS and (copy := code / path.relative_to(PROJECT)).parents[1].exists():
                copy.parent.mkdir(exist_ok=True)
                shutil.copy(path, copy)
        sample = PROJECT / "sample_data"
        search = "run", sample / "spectra.mgf.gz", "--fasta", sample / "proteins.fasta", "--engines", "builtin"
        with tempfile.TemporaryDirectory() as empty:
            done = subprocess.run([*self.command, *search, "--no-cache"], cwd=empty, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"The {self.label} cannot search the sample data:\n{done.stderr}")


def _write_entry_points(code: Path) -> None:
    """Make this version load its own list of bundled plugins, and not that of the installed one."""
    project = tomllib.loads((code / "pyproject.toml").read_text())["project"]
    metadata = code / "ms_metasearch-0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: 0\n")
    lines = (f"{name} = {module}\n" for name, module in project["entry-points"]["metasearch"].items())
    (metadata / "entry_points.txt").write_text("[metasearch]\n" + "".join(lines))


def _working_tree() -> str:
    """Record the files as they are now, new ones too, without touching the user's index."""
    with tempfile.TemporaryDirectory() as folder:
        index = str(Path(folder, "index"))
        _git("add", "--all", *_PRODUCT, GIT_INDEX_FILE=index)
        return _git("write-tree", GIT_INDEX_FILE=index).decode().strip()


def _git(*arguments: str, **environment: str) -> bytes:
    done = subprocess.run(["git", *arguments], cwd=PROJECT, env=os.environ | environment, capture_output=True)
    if done.returncode:
        sys.exit(f"git {' '.join(arguments)}: {done.stderr.decode().strip()}")
    return done.stdout
