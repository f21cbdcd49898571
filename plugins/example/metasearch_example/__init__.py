"""The hooks. The entry point in pyproject.toml leads metasearch here."""

from pathlib import Path

from metasearch.plugin import Engine, Feature, Learner, Profile, hookimpl
from metasearch_example.engine import PeakCount
from metasearch_example.feature import BasicResidues
from metasearch_example.learner import Discriminant


@hookimpl
def register_engines() -> list[type[Engine]]:
    return [PeakCount]


@hookimpl
def register_features() -> list[type[Feature]]:
    return [BasicResidues]


@hookimpl
def register_learners() -> list[type[Learner]]:
    return [Discriminant]


@hookimpl
def register_profiles() -> list[Profile]:
    return [Profile("example-lab", Path(__file__).with_name("example-lab.toml"))]
