"""Profiles that a plugin provides."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Profile:
    name: str
    path: Path
    """The path of the profile's TOML file."""
