"""What the passes so far have found in one block, and how a step loads that."""

from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter

import pandas as pd

from metasearch.model.database import Database
from metasearch.model.spectra import Spectra
from metasearch.passes.best_matches import BestMatches, PassMatches
from metasearch.passes.calibration import FoldedCalibration
from metasearch.preparing.blocks import Block
from metasearch.scheduling.packing import Stored, Value
from metasearch.searching.experiment import SearchedBlock


@dataclass(frozen=True)
class PassResult:
    """What one pass found in one block."""

    matches: Stored[PassMatches]
    calibration: FoldedCalibration
    winners: Stored[pd.DataFrame]
    """`BestMatches.winners`, once these matches have competed with those of the earlier passes."""
    known: Stored[pd.DataFrame]
    """The likely peptides among those winners, for the next pass. See `known_peptides`."""


@dataclass(frozen=True, eq=False)
class BlockState:
    """A block, and the passes that it has been through. A pass makes a new state, and never changes the old one."""

    number: int
    searched: SearchedBlock
    pass_database: Stored[Database] | None
    """The database that the later passes search. It is the first search's, unless that had decoys from elsewhere.
    None if there are no later passes."""
    results: tuple[PassResult, ...] = ()

    @property
    def block(self) -> Block:
        return self.searched.block

    @property
    def runs(self) -> list[str]:
        return list(self.block.searches)

    @property
    def residues(self) -> int:
        """The size of its database, for estimating memory."""
        return len(self.searched.database.load().proteins.residues)

    def after(self, result: PassResult) -> "BlockState":
        return replace(self, results=(*self.results, result))


class BlockLoader:
    """Loads and stores a block's values inside a step.

    Candidates point to the block's spectra and to its database. Those are large, so they are saved by name and not
    once more with every value.
    """

    def __init__(self, state: BlockState) -> None:
        self.state = state

    @cached_property
    def spectra(self) -> Spectra:
        return self.state.block.spectra()

    @property
    def database(self) -> Database:
        return self.state.searched.database.load()

    @property
    def pass_database(self) -> Database:
        assert self.state.pass_database is not None
        return self.state.pass_database.load()

    def best_matches(self) -> BestMatches:
        results = self.state.results
        passes = (replace(self.load(each.matches), calibration=each.calibration) for each in results)
        return BestMatches(tuple(passes), results[-1].winners.load())

    def load(self, stored: Stored[Value]) -> Value:
        return stored.load(lambda name: attrgetter(name)(self))

    def stored(self, value: Value) -> Stored[Value]:
        databases = {"database": self.state.searched.database, "pass_database": self.state.pass_database}
        names = [name + part for name, own in databases.items() if own for part in ("", ".proteins", ".targets")]
        names += ["spectra", *["spectra.ms1.mz", "spectra.ms1.levels"] * (self.spectra.ms1 is not None)]
        return Stored.of(value, {name: attrgetter(name)(self) for name in names})
