"""Passes: searches that follow the first, for the peptides that it could not see."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from metasearch.arrays import Array
from metasearch.host.kinds.base import Plugin
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings
from metasearch.model.spectra import Spectra


@dataclass(frozen=True, kw_only=True)
class Queries:
    """Some spectra to search again, and how."""

    spectra: Array
    """Rows of `Findings.spectra`."""
    search: SearchSettings
    precursor_mz: Array | None = None
    """Beside `spectra`: where to look instead of at the stated precursor. Only for a pass of further peptides."""
    charge: int | None = None
    """The charge to try instead of the stated ones. Only for a pass of further peptides."""
    proteins: Array | None = None
    """Rows of `Findings.proteins`, to which their twins are added. None: all."""


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What has been found so far. Nothing in it says which matches or proteins are decoys."""

    spectra: Spectra
    """For a pass of further peptides, without the peaks that are explained already."""
    explained: Array
    """By spectrum: the probability that its best match is right."""
    matches: pd.DataFrame
    """Those that are more likely right than wrong: spectrum, charge, peptidoform, probability."""
    proteins: Proteins
    """Targets and decoys, in no order."""
    support: Array
    """By protein: the expected number of right peptides in it and its twin together, in the whole experiment."""
    search: SearchSettings
    """Of the first search."""
    widen: frozenset[str]
    """Which of `specificity`, `missed_cleavages` and `variable_mods` the user left open. The rest must not grow."""
    try_out: Callable[[Sequence[Queries]], pd.DataFrame]
    """Search now, only to learn from the answer: the likely matches by the engine's own score, as in `matches`."""
    notify: Callable[[str], None]
    attach: Callable[[str, pd.DataFrame], None]
    """Add a table to the result folder, under a file name."""
    surveyed: Mapping[str, Any] = field(default_factory=dict)
    """What the pass's `survey` returned."""


class Pass(Plugin, ABC):
    by_default: ClassVar[bool] = False
    further_peptides: ClassVar[bool] = False
    """False: its matches compete with a spectrum's first match, on the whole spectrum. True: they are added to it,
    and are scored on the peaks that it leaves. Such passes run last, and their queries are repeated on each spectrum
    that gained a peptide."""
    by_block: ClassVar[bool] = False
    """True if `plan` can be shown one block of a large experiment at a time, perhaps on another machine, and if it
    depends only on that, its settings and its source. Otherwise the experiment is held in memory at once."""

    def survey(self, found: Findings) -> Mapping[str, Any]:
        """For a pass that works `by_block`: what must be decided alike for all blocks. It is shown a sample of them,
        once, and its answer is `found.surveyed` in each call of `plan`. May raise NotApplicable."""
        return {}

    @abstractmethod
    def plan(self, found: Findings) -> Sequence[Queries]:
        """What to search. The hits of all the queries are rescored together. May raise NotApplicable."""
