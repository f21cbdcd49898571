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
"""The names of the columns that give the shape of an elution peak: its signal at even steps from its start to its end,
scaled so that the highest is 255."""
BY_CHANNEL = "channel_ions"
"""The key of the table of intensities by channel in `Results.quantities`, which the core turns into amounts. It has
run, peptidoform, charge, peptide, protein_group, and a column for each channel, whose name begins with a digit. 0 means
that the channel was not seen, and NaN that it is not in that run's kit."""


class PrecursorQuantifier(Plugin, ABC):
    """A quantifier that measures ions in the MS1 scans of one run.

    The core decides which ions to measure, chooses among the peaks found, aligns the runs, controls the error rate of
    match between runs, and turns the ions into amounts by sample.
    """

    by_default: ClassVar[bool] = False

    @abstractmethod
    def find_peaks(self, scans: Ms1Scans, wanted: pd.DataFrame) -> pd.DataFrame:
        """Find the elution peaks of the `wanted` ions.

        `wanted` has mz (monoisotopic), charge, earliest and latest (the time window, in seconds), and is_identified. An
        ion that is not identified in this run may be absent, or a decoy.

        Return a row for each elution peak that overlaps an ion's time window: `wanted` (the ion's row), `intensity` (of
        its first four isotopes, over the whole peak), `mz` (as observed), `start`, `apex` and `end` (seconds), `misfit`
        (0 for a perfect isotope envelope, higher for a worse one) and, to have the peak drawn, the `ELUTION_COLUMNS`.
        """


@dataclass(frozen=True, kw_only=True)
class Identified:
    """Spectra that were searched with the same settings, and their matches."""

    spectra: Spectra
    matches: pd.DataFrame
    """The rows of `Results.matches` for these spectra, with `is_coisolated` and `spectrum` (a row of `spectra`)."""
    search: SearchSettings
    modifications: tuple[Modification, ...]
    """All the modifications that were searched for in these spectra, in any pass."""
    settings: Settings
    design: pd.DataFrame
    """The rows of the design, as `design_of` gives it, for the plexes that these spectra belong to."""


class SpectrumQuantifier(Plugin, ABC):
    """A quantifier that measures in the tandem spectra. Unless the user names one, every one that applies is run."""

    def check(self, design: pd.DataFrame, searches: Mapping[str, SearchSettings], settings: Settings) -> None:
        """Raise InputError, before the search, for a design or settings that cannot work.

        `searches` has the search settings of each run, by the run's name.
        """

    @abstractmethod
    def applies(self, results: Results) -> bool:
        """Return whether these results contain anything for this quantifier to measure."""

    @abstractmethod
    def measure(self, found: Identified) -> pd.DataFrame:
        """Return the measurements for one block of the experiment's spectra. May raise NotApplicable.

        It is called for each block, perhaps on another machine.
        """

    @abstractmethod
    def tabulate(self, measured: pd.DataFrame, results: Results, notify: Notify) -> Mapping[str, pd.DataFrame]:
        """Turn the measurements of all the blocks into the tables for `Results.quantities`, by name.

        `BY_CHANNEL` may be one of them. May raise NotApplicable.
        """
