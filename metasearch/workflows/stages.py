"""Each stage, handed what it uses from the run's context, and timed."""

from collections.abc import Sequence
from pathlib import Path

from metasearch.model.candidates import Candidates
from metasearch.model.evidence import Evidence
from metasearch.model.spectra import Spectra
from metasearch.preparing import spectra
from metasearch.preparing.importing.evidence import read_sources
from metasearch.preparing.importing.queries import Source
from metasearch.rescoring import combining, features
from metasearch.rescoring.merging import merge as merging
from metasearch.workflows.context import RunContext


def read_spectra(paths: Sequence[Path], context: RunContext) -> Spectra:
    with context.timed("read"):
        return spectra.read_spectra(paths, context.readers(), context.notify)


def read_results(paths: Sequence[Path], decoy_paths: Sequence[Path], context: RunContext) -> list[Source]:
    with context.timed("read"):
        return read_sources(paths, decoy_paths, context.readers(), context.notify)


def merge(evidence: Evidence, context: RunContext) -> merging.Merged:
    with context.timed("merge"):
        return merging.merge(evidence, context.settings, context.notify)


def describer(context: RunContext, one_of_many: bool = False) -> features.Describer:
    settings = context.settings
    plugins = [context.create("feature", name) for name in features.chosen_features(context.registry, settings)]
    return features.Describer(plugins, settings.seed, context.resources.jobs, context.notify, one_of_many)


def add_features(candidates: Candidates, context: RunContext) -> Candidates:
    """To the candidates of a whole experiment."""
    own = describer(context)
    with context.timed("features"):
        return own.late_features(own.own_features(candidates))


def score_candidates(candidates: Candidates, context: RunContext, is_sample: bool = False) -> combining.Scored:
    settings = context.settings
    combiner = context.create("combiner", settings.combiner)
    learner = context.create("learner", settings.learner or combiner.default_learner)
    with context.timed("combine"):
        return combining.score_candidates(
            candidates, combiner, learner, settings, context.resources.jobs, context.notify, is_sample
        )
