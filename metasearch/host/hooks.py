"""The hooks. Each returns the classes (or, for profiles, the objects) that a plugin brings."""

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
    @hookspec
    def register_engines(self) -> Iterable[type[Engine]]:
        """Search engines."""
        return ()

    @hookspec
    def register_readers(self) -> Iterable[type[SpectrumReader | ResultReader]]:
        """Readers of spectrum files and result files."""
        return ()

    @hookspec
    def register_passes(self) -> Iterable[type[Pass]]:
        """Searches that follow the first."""
        return ()

    @hookspec
    def register_features(self) -> Iterable[type[Feature | TrainedFeature]]:
        """Columns for the learner."""
        return ()

    @hookspec
    def register_learners(self) -> Iterable[type[Learner]]:
        """Classifiers."""
        return ()

    @hookspec
    def register_combiners(self) -> Iterable[type[Combiner]]:
        """Ways to label and train."""
        return ()

    @hookspec
    def register_quantifiers(self) -> Iterable[type[PrecursorQuantifier | SpectrumQuantifier]]:
        """Ways to measure how much there is of what was identified."""
        return ()

    @hookspec
    def register_writers(self) -> Iterable[type[Writer]]:
        """Output formats."""
        return ()

    @hookspec
    def register_scorers(self) -> Iterable[type[Scorer]]:
        """Scorers for peptide mass fingerprints."""
        return ()

    @hookspec
    def register_profiles(self) -> Iterable[Profile]:
        """Named profiles."""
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
"""What each kind's hook must return."""


def plural(kind: str) -> str:
    return f"{kind}es" if kind.endswith("s") else f"{kind}s"
