"""What the user can say about reporter ions."""

import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from metasearch.plugin import PluginSettings, Settings
from metasearch_plugins.reporters.certificates import read_certificate
from metasearch_plugins.reporters.kits import kit_name

_NEAREST_CHANNELS = 0.002
_Name = Literal["auto", "TMT6", "TMT10", "TMT11", "TMTpro16", "TMTpro18", "TMTpro32", "TMTpro35", "iTRAQ4", "iTRAQ8"]


class ReporterSettings(PluginSettings):
    kit: _Name | tuple[Annotated[float, Field(gt=50, lt=309)], ...] = "auto"
    """A name, or the reporter ions' m/z values. By default, the smallest kit that has every channel in use."""
    impurities: str = ""
    """A file with the kit's isotope impurities."""
    tolerance: float | None = Field(None, gt=0, le=0.5)
    """In m/z. By default it follows the kit and the accuracy of the run."""
    min_purity: float = Field(0.3, ge=0, le=1)
    """A PSM whose precursor has less of the isolation window does not count for its protein."""
    min_fragment_share: float = Field(0.3, ge=0, le=1)
    """Nor does one with less of the fragments of its spectrum's accepted peptides, unless MS3 gives the reporters."""
    min_intensity: float = Field(0.0, ge=0)
    """Nor does one whose channels add up to less."""
    by_run: bool = False
    """In protein_reporters.tsv, give a protein a row for each run."""

    @field_validator("kit", mode="before")
    @classmethod
    def _any_spelling(cls, given: object) -> object:
        if not isinstance(given, str):
            return given
        return re.split(r"[\s,;]+", given.strip()) if re.fullmatch(r"[\d\s.,;]+", given) else kit_name(given)

    @field_validator("kit")
    @classmethod
    def _distinct(cls, kit: str | tuple[float, ...]) -> str | tuple[float, ...]:
        if not isinstance(kit, str) and min((b - a for a, b in pairwise(sorted(kit))), default=0) < _NEAREST_CHANNELS:
            raise ValueError(f"a kit needs two or more m/z values, at least {_NEAREST_CHANNELS} apart")
        return kit

    @field_validator("impurities")
    @classmethod
    def _readable(cls, path: str) -> str:
        """A bad table should stop a run at once. A stored result's may be gone, so `check` looks for it."""
        if Path(path).is_file():
            read_certificate(Path(path))
        return path


def stated_options(settings: Settings) -> Mapping[str, Any]:
    """They were released as those of the writer."""
    return settings.options.get("writer", {}).get("reporters", {})


def options_of(settings: Settings) -> ReporterSettings:
    """Without the impurities, whose file need not be there on every machine, or later."""
    return ReporterSettings.model_validate({**stated_options(settings), "impurities": ""})
