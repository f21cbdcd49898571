"""Quantifiers: they measure how much there is of what was identified."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from metasearch.chemistry.modification import Modification
from metasearch.host.kinds.base import Plugin
from metasearch.model.results import Results
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.model.spectra import Spectra


@dataclass(frozen=True, kw_only=True)
class Identified:
    """Spectra that were searched alike, and their matches."""

    spectra: Spectra
    matches: pd.DataFrame
    """Their rows of `Results.matches`, with `is_coisolated`, and `spectrum`: a row of these `spectra`."""
    search: SearchSettings
    modifications: tuple[Modification, ...]
    """All that were searched for in them, in any pass."""
    settings: Settings


class Quantifier(Plugin, ABC):
    """Every one that applies is run, once the error rates are known."""

    @abstractmethod
    def applies(self, results: Results) -> bool:
        """False if these results have nothing for it to measure."""

    @abstractmethod
    def measure(self, found: Identified) -> pd.DataFrame:
        """Called for each block of the experiment, perhaps on another machine. May raise NotApplicable."""

    @abstractmethod
    def tabulate(self, measured: pd.DataFrame, results: Results) -> Mapping[str, pd.DataFrame]:
        """From the measurements of all blocks, the tables for `Results.quantities`. May raise NotApplicable."""
