"""Where and how a run executes. None of this changes its results."""

from dataclasses import dataclass, field
from pathlib import Path

import joblib


@dataclass(frozen=True, kw_only=True)
class Resources:
    jobs: int = field(default_factory=joblib.cpu_count)
    """Cores to use."""
    memory_gb: float | None = None
    """For the whole command with all its processes, and for each worker of a cluster. None: most of what is free."""
    scheduler: str | None = None
    """The address of a Dask scheduler."""
    cache: bool = True
    cache_dir: Path | None = None
    """None: `METASEARCH_CACHE`, or else the user's cache folder."""
    timeout: float | None = None
    """Seconds that one search job may take."""
    keep_going: bool = False
    """Go on without an engine that fails, or a run that cannot be read."""
