"""The pluggy hooks. Each returns the classes (or, for profiles, the objects) that a plugin provides."""

from collections.abc import Iterable

import pluggy

from metasearch.host.kinds.combiner import Combiner
from metasearch.host.kinds.engine import Engine
from metasearch.host.kinds.feature import Feature, TrainedFeature
from metasearch.host.kinds.later_pass import Pass
from metasearch.host.kinds.learner import Learner
from metasearch.host.kinds.profile import Profile
from metasearch.host.kinds.quantifier import PrecursorQuantifier, SpectrumQuantifier
from metasearch.host.kinds.reader import ResultReader, SpectrumReader
from metasearch.host.kinds.scorer import Scorer
from metasearch.host.kinds.writer import Writer

hookspec = pluggy.HookspecMarker("metasearch")
hookimpl = pluggy.HookimplMarker("metasearch")


class Hooks:
    """The hook specifications: one `register_<kind>` for each kind of plugin."""

    @hookspec
    def register_engines(self) -> Iterable[type[Engine]]:
        """Return the plugin's search engines."""
        return ()

    @hookspec
    def register_readers(self) -> Iterable[type[SpectrumReader | ResultReader]]:
        """Return the plugin's readers of spectrum files and result files."""
        return ()

    @hookspec
    def register_passes(self) -> Iterable[type[Pass]]:
        """Return the plugin's passes, which are searches that follow the first."""
        return ()

    @hookspec
    def register_features(self) -> Iterable[type[Feature | TrainedFeature]]:
        """Return the plugin's features, which compute columns for the learner."""
        return ()

    @hookspec
    def register_learners(self) -> Iterable[type[Learner]]:
        """Return the plugin's learners, which build classifiers."""
        return ()

    @hookspec
    def register_combiners(self) -> Iterable[type[Combiner]]:
        """Return the plugin's combiners, which choose the training examples and train a model."""
        return ()

    @hookspec
    def register_quantifiers(self) -> Iterable[type[PrecursorQuantifier | SpectrumQuantifier]]:
        """Return the plugin's quantifiers, which measure how much there is of what was identified."""
        return ()

    @hookspec
    def register_writers(self) -> Iterable[type[Writer]]:
        """Return the plugin's writers of output formats."""
        return ()

    @hookspec
    def register_scorers(self) -> Iterable[type[Scorer]]:
        """Return the plugin's scorers for peptide mass fingerprints."""
        return ()

    @hookspec
    def register_profiles(self) -> Iterable[Profile]:
        """Return the plugin's named profiles."""
        return ()


BASES: dict[str, tuple[type, ...]] = {
    "engine": (Engine,),
    "reader": (SpectrumReader, ResultReader),
    "pass": (Pass,),
    "feature": (Feature, TrainedFeature),
    "learner": (Learner,),
    "combiner": (Combiner,),
    "quantifier": (PrecursorQuantifier, SpectrumQuantifier),
    "writer": (Writer,),
    "scorer": (Scorer,),
    "profile": (Profile,),
}
"""For each kind of plugin, the base classes of what its hook must return."""


def plural(kind: str) -> str:
    return f"{kind}es" if kind.endswith("s") else f"{kind}s"
