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
    """The spectra to search, as row numbers in `Findings.spectra`."""
    search: SearchSettings
    precursor_mz: Array | None = None
    """For each entry of `spectra`, the precursor m/z to search in place of the one that the file states. Only a pass
    that sets `further_peptides` may give it."""
    charge: int | None = None
    """The charge to search in place of the stated ones. Only a pass that sets `further_peptides` may give it."""
    proteins: Array | None = None
    """The proteins to search, as row numbers in `Findings.proteins`, or None for all. Each protein's twin (the decoy of
    a target, or the target of a decoy) is added."""


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What has been found so far. Nothing in it says which matches or proteins are decoys."""

    spectra: Spectra
    """The spectra. For a pass that sets `further_peptides`, the peaks that are already explained are removed."""
    explained: Array
    """For each spectrum, the probability that its best match is right."""
    matches: pd.DataFrame
    """The matches that are more likely right than wrong. The columns are spectrum, charge, peptidoform, probability."""
    proteins: Proteins
    """The target and decoy proteins, in an order that does not reveal which are which."""
    support: Array
    """For each protein, the expected number of right peptides in it and its target or decoy twin together, over the
    whole experiment."""
    search: SearchSettings
    """The settings of the first search."""
    widen: frozenset[str]
    """Which of `specificity`, `missed_cleavages` and `variable_mods` the pass may widen, because the user left them
    open. It must not widen the others."""
    try_out: Callable[[Sequence[Queries]], pd.DataFrame]
    """Runs a trial search at once, only to inform the plan. It returns the matches that are likely by the engine's own
    score, with the columns of `matches`."""
    notify: Callable[[str], None]
    attach: Callable[[str, pd.DataFrame], None]
    """Adds a table to the result folder, under the given file name."""
    surveyed: Mapping[str, Any] = field(default_factory=dict)
    """What the pass's `survey` returned."""


class Pass(Plugin, ABC):
    by_default: ClassVar[bool] = False
    further_peptides: ClassVar[bool] = False
    """If False, the pass's matches compete with a spectrum's first match, and are scored on the whole spectrum. If
    True, they are additional peptides of that spectrum, and are scored on the peaks that earlier matches do not
    explain. Such passes run last, and their queries are repeated on each spectrum that gained a peptide."""
    by_block: ClassVar[bool] = False
    """Whether the pass can work on a large experiment that is processed in blocks of spectra. Set it to True if `plan`
    can be given one block at a time, perhaps on another machine, and if it depends only on that block, its settings and
    its source code. Otherwise the whole experiment is loaded into memory at once."""

    def survey(self, found: Findings) -> Mapping[str, Any]:
        """Make the decisions that must be the same for all blocks, in a pass that sets `by_block`.

        It is called once, with a sample of the blocks. Each call of `plan` gets its result as `found.surveyed`. May
        raise NotApplicable.
        """
        return {}

    @abstractmethod
    def plan(self, found: Findings) -> Sequence[Queries]:
        """Return the queries to search. The hits of all of them are rescored together. May raise NotApplicable."""
