"""The hooks. The entry point in pyproject.toml leads metasearch here."""

from pathlib import Path

from metasearch.plugin import (
    Combiner,
    Engine,
    Feature,
    Learner,
    Pass,
    PrecursorQuantifier,
    Profile,
    ResultReader,
    SpectrumReader,
    TrainedFeature,
    Writer,
    hookimpl,
)
from metasearch.plugin.pmf import Scorer
from metasearch_example.combiner import OneRound
from metasearch_example.engine import PeakCount
from metasearch_example.feature import BasicResidues, UsualLength
from metasearch_example.later_pass import PoorDigestion
from metasearch_example.learner import Discriminant
from metasearch_example.quantifier import ApexHeight
from metasearch_example.readers import JsonSpectra, LabResults
from metasearch_example.scorer import SharedPeaks
from metasearch_example.writer import ChargeCounts


@hookimpl
def register_engines() -> list[type[Engine]]:
    return [PeakCount]


@hookimpl
def register_readers() -> list[type[SpectrumReader | ResultReader]]:
    return [JsonSpectra, LabResults]


@hookimpl
def register_passes() -> list[type[Pass]]:
    return [PoorDigestion]


@hookimpl
def register_features() -> list[type[Feature | TrainedFeature]]:
    return [BasicResidues, UsualLength]


@hookimpl
def register_learners() -> list[type[Learner]]:
    return [Discriminant]


@hookimpl
def register_combiners() -> list[type[Combiner]]:
    return [OneRound]


@hookimpl
def register_quantifiers() -> list[type[PrecursorQuantifier]]:
    return [ApexHeight]


@hookimpl
def register_writers() -> list[type[Writer]]:
    return [ChargeCounts]


@hookimpl
def register_scorers() -> list[type[Scorer]]:
    return [SharedPeaks]


@hookimpl
def register_profiles() -> list[Profile]:
    return [Profile("example-lab", Path(__file__).with_name("example-lab.toml"))]
