"""Where and how a run executes. None of this changes its results."""

from dataclasses import dataclass, field
from pathlib import Path

import joblib


@dataclass(frozen=True, kw_only=True)
class Resources:
    """The cores, memory, cluster and cache that a command may use. None of this changes its results."""

    jobs: int = field(default_factory=joblib.cpu_count)
    """Cores to use."""
    memory_gb: float | None = None
    """The memory limit for the whole command with all its processes, and for each worker of a cluster. None means most
    of the free memory."""
    scheduler: str | None = None
    """The address of a Dask scheduler."""
    cache: bool = True
    cache_dir: Path | None = None
    """The cache folder. None means `METASEARCH_CACHE`, or else the user's cache folder."""
    timeout: float | None = None
    """Seconds that one search job may take."""
    keep_going: bool = False
    """Whether to go on without an engine that fails, or without a run that cannot be read."""
