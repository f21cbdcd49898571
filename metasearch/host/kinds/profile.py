"""Profiles that a plugin brings."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Profile:
    name: str
    path: Path
    """A TOML file."""
