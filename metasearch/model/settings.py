"""All the settings that decide the results of a run. A profile is these settings as a TOML file."""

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
    """How to get decoys: `shuffle` or `reverse` each digested peptide, or use those in the `fasta` file."""
    search: Literal["concatenated", "separate"] = "concatenated"
    tag: str | None = None
    """The prefix or suffix that marks the user's own decoys. The usual ones are detected."""


class QuantitySettings(StrictModel):
    transfer: bool = True
    """Match between runs: look for each identified ion in the runs that did not identify it."""
    normalise: bool = True
    """Whether to correct for unequal sample loading, assuming that most ions do not change. Not for pull-downs."""


class Settings(StrictModel):
    """All the settings that a profile can contain."""

    description: str = ""
    seed: int = Field(default=1, ge=0, lt=2**31)
    fdr: float = Field(default=0.01, gt=0, le=1)
    engines: tuple[str, ...] | None = None
    """The engines to search with. None means every engine that is found."""
    passes: tuple[str, ...] | None = None
    """The searches that follow the first. None means, under the default combiner, every pass that is on by default."""
    pass_engines: tuple[str, ...] | None = None
    """The engines of those passes. None means the first quick one that is installed."""
    widen: tuple[Widenable, ...] | None = None
    """The search settings that a pass may widen. None means those that the user did not give."""
    combiner: str = "decoy-guided"
    learner: str | None = None
    """The learner that the combiner trains. None leaves the choice to the combiner."""
    features: tuple[str, ...] | None = None
    """The features to compute. None means the combiner's own choice, or else every feature that is on by default."""
    writers: tuple[str, ...] = ()
    """Formats to write besides the tables and the report."""
    contaminants: Annotated[tuple[str, ...], BeforeValidator(_file_names)] = ()
    """FASTA files whose proteins are searched too, and marked as contaminants."""
    quantifier: str | None = None
    """The name of a quantifier, or "none" to measure nothing. If unset, those that suit the data are used."""
    quantities: QuantitySettings = QuantitySettings()
    design: Annotated[str, BeforeValidator(_file_name)] = ""
    """The path of a file that says which sample is in each run: SDRF, or a plain table."""
    search: SearchSettings = SearchSettings()
    runs: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Search settings for some runs, as `[runs.<name>]`. The name is a run's or a file's, or a pattern with * and ?."""
    database_slices: dict[str, Annotated[int, Field(ge=1, le=256)]] = Field(default_factory=dict)
    """For each engine, the number of parts in which it searches the database. More parts need less memory, and can
    change its scores a little."""
    decoys: DecoySettings = DecoySettings()
    pmf: dict[str, Any] = Field(default_factory=dict)
    """The settings for peptide mass fingerprints. They are validated by `metasearch pmf`."""
    options: dict[PluginKind, dict[str, dict[str, Any]]] = Field(default_factory=dict)
    """Each plugin's own settings, as `[options.<kind>.<name>]`. An engine's table may also hold `plugin`, to run
    that engine under this name, and `search`, to override search settings for it alone."""

    def changed(self, **settings: Any) -> "Settings":
        """Return a copy with these top-level settings replaced. The new values are not validated."""
        return self.model_copy(update=settings)
