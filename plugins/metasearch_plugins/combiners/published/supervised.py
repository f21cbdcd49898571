"""PepArML's supervised form."""

from typing import Any

from pydantic import model_validator

from metasearch.plugin import Model, PluginSettings, Training
from metasearch_plugins.combiners.published.labels import ProteinList, accessions_of, named_proteins
from metasearch_plugins.combiners.published.protein_labelled import ProteinLabelled, TrainingSettings


class Supervised(ProteinLabelled):
    """Learns from a sample of known proteins: matches to them are right, and other matches are wrong."""

    name = "supervised"

    class Settings(TrainingSettings):
        known: ProteinList

        @model_validator(mode="before")
        @classmethod
        def _ask_for_the_list(cls, given: Any) -> Any:
            if "known" not in given:
                raise ValueError("name the sample's proteins with --set options.combiner.supervised.known=FILE")
            return given

    settings: Settings

    def __init__(self, settings: PluginSettings | None = None) -> None:
        super().__init__(settings)
        self._known = accessions_of(self.settings.known)

    def fit(self, training: Training) -> Model:
        return self.train(training, named_proteins(self._known, training), int(training.rng.integers(2**31)))
