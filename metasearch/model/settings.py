"""Everything that decides the results of a run. A profile is this, as TOML."""

import os
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from metasearch.model.search_settings import SearchSettings, StrictModel

PROFILE_FORMAT_VERSION = 1
NO_QUANTIFIER = "none"

Widenable = Literal["specificity", "missed_cleavages", "variable_mods"]
PluginKind = Literal["engine", "reader", "feature", "learner", "combiner", "writer", "scorer", "pass", "quantifier"]


def _file_name(given: Any) -> Any:
    return os.fspath(given) if isinstance(given, os.PathLike) else given


def _file_names(given: Any) -> Any:
    return list(map(_file_name, given if isinstance(given, list | tuple) else [given]))


class DecoySettings(StrictModel):
    method: Literal["shuffle", "reverse", "fasta"] = "shuffle"
    """`shuffle` or `reverse` each digested peptide, or use the decoys that the FASTA file already holds."""
    search: Literal["concatenated", "separate"] = "concatenated"
    tag: str | None = None
    """The prefix or suffix that marks the user's own decoys. The usual ones are detected."""


class QuantitySettings(StrictModel):
    transfer: bool = True
    """Match between runs: look for each identified ion in the runs that did not identify it."""
    normalise: bool = True
    """Even out the samples' loadings, taking most ions to be the same in all. Not for pull-downs."""


class Settings(StrictModel):
    """All that a profile can say."""

    description: str = ""
    seed: int = Field(default=1, ge=0, lt=2**31)
    fdr: float = Field(default=0.01, gt=0, le=1)
    engines: tuple[str, ...] | None = None
    """None: every engine that is found."""
    passes: tuple[str, ...] | None = None
    """The searches that follow the first. None: under the default combiner, every pass that is on by default."""
    pass_engines: tuple[str, ...] | None = None
    """The engines of those passes. None: the first quick one that is installed."""
    widen: tuple[Widenable, ...] | None = None
    """The search settings that a pass may go beyond. None: those that are not given."""
    combiner: str = "decoy-guided"
    learner: str | None = None
    """None: the combiner's own choice."""
    features: tuple[str, ...] | None = None
    """None: the combiner's own choice, or else every feature that is on by default."""
    writers: tuple[str, ...] = ()
    """Formats to write besides the tables and the report."""
    contaminants: Annotated[tuple[str, ...], BeforeValidator(_file_names)] = ()
    """FASTA files whose proteins are searched too, and marked as contaminants."""
    quantifier: str | None = None
    """A name, or "none". None: those that the data calls for."""
    quantities: QuantitySettings = QuantitySettings()
    design: Annotated[str, BeforeValidator(_file_name)] = ""
    """A file that says which sample each run holds: SDRF, or a plain table."""
    search: SearchSettings = SearchSettings()
    runs: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Search settings for some runs, as `[runs.<name>]`. The name is a run's or a file's, or a pattern with * and ?."""
    database_slices: dict[str, Annotated[int, Field(ge=1, le=256)]] = Field(default_factory=dict)
    """By engine, the number of parts in which it searches the database. More need less memory, and can change its
    scores a little."""
    decoys: DecoySettings = DecoySettings()
    pmf: dict[str, Any] = Field(default_factory=dict)
    """Checked by `metasearch pmf`."""
    options: dict[PluginKind, dict[str, dict[str, Any]]] = Field(default_factory=dict)
    """Each plugin's own settings, as `[options.<kind>.<name>]`. An engine's table may also hold `plugin`, to run
    that engine under this name, and `search`, to override search settings for it alone."""

    def changed(self, **settings: Any) -> "Settings":
        """With other top-level settings, which are taken as valid."""
        return self.model_copy(update=settings)
