"""Quantifiers: they measure how much there is of what was identified."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from metasearch.chemistry.modification import Modification
from metasearch.host.kinds.base import Plugin
from metasearch.model.ms1_scans import Ms1Scans
from metasearch.model.results import Results
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.model.spectra import Spectra
from metasearch.notices import Notify

ELUTION_COLUMNS = [f"elution_{point}" for point in range(24)]
"""The signal of an elution peak at even steps from its start to its end, with 255 for the highest."""
BY_CHANNEL = "channel_ions"
"""A table in `Results.quantities`: run, peptidoform, charge, peptide, protein_group, and a column for each channel,
whose name begins with a digit. 0 is not seen, and NaN not in that run's kit. The core turns it into amounts."""


class PrecursorQuantifier(Plugin, ABC):
    """It measures ions in the MS1 scans of one run. The core says which, chooses among the peaks, aligns the runs,
    controls the error of transfers, and turns the ions into amounts by sample."""

    by_default: ClassVar[bool] = False

    @abstractmethod
    def find_peaks(self, scans: Ms1Scans, wanted: pd.DataFrame) -> pd.DataFrame:
        """`wanted` has mz (monoisotopic), charge, earliest and latest (seconds), and is_identified. An ion that is not
        identified in this run may be absent, or a decoy.

        Return a row for each elution peak that reaches into an ion's time: `wanted` (its row), `intensity` (of its
        first four isotopes, over the whole peak), `mz` (as observed), `start`, `apex` and `end` (seconds), `misfit`
        (0 for a perfect envelope, and rising) and, to have it drawn, the `ELUTION_COLUMNS`.
        """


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
    design: pd.DataFrame
    """Of their plexes, as `design_of` gives it."""


class SpectrumQuantifier(Plugin, ABC):
    """It measures in the tandem spectra. Unless one is named, every one that applies is run."""

    def check(self, design: pd.DataFrame, searches: Mapping[str, SearchSettings], settings: Settings) -> None:
        """Before the search, raise InputError for what cannot work. `searches` are by run."""

    @abstractmethod
    def applies(self, results: Results) -> bool:
        """False if these results have nothing for it to measure."""

    @abstractmethod
    def measure(self, found: Identified) -> pd.DataFrame:
        """Called for each block of the experiment, perhaps on another machine. May raise NotApplicable."""

    @abstractmethod
    def tabulate(self, measured: pd.DataFrame, results: Results, notify: Notify) -> Mapping[str, pd.DataFrame]:
        """From the measurements of all blocks, the tables for `Results.quantities`, perhaps with `BY_CHANNEL` among
        them. May raise NotApplicable."""
