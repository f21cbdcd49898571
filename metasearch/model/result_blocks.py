"""The large tables of a result, in blocks that are loaded one at a time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.model.spectra import Spectra


class ResultBlock(ABC):
    """A part of a result: some of the spectra, with all their candidates and features."""

    spectrum_rows: Array
    """The rows of `Results.spectra` that are in this block, in ascending order."""
    candidate_rows: range
    """The rows of `Results.candidates` and `Results.features` that are in this block."""

    @abstractmethod
    def spectra(self, peaks: bool = True) -> Spectra:
        """Return the spectra, one for each of `spectrum_rows`. If `peaks` is false, the peaks may be left out."""

    def spectra_at(self, positions: Array) -> Spectra:
        """Return the spectra at these positions in `spectra()`, without MS1 and MS3 data."""
        return replace(self.spectra(), ms1=None, ms3=None).take(positions)

    @abstractmethod
    def candidates(self) -> pd.DataFrame:
        """Return the block's rows of `Results.candidates`, with `candidate_rows` as the index."""

    @abstractmethod
    def features(self) -> pd.DataFrame:
        """Return the block's rows of `Results.features`, with `candidate_rows` as the index."""


@dataclass(frozen=True)
class HeldBlock(ResultBlock):
    """A block whose spectra, candidates and features are in memory, in that order in `held`."""

    spectrum_rows: Array
    candidate_rows: range
    held: tuple[Spectra, pd.DataFrame, pd.DataFrame]

    def spectra(self, peaks: bool = True) -> Spectra:
        return self.held[0]

    def candidates(self) -> pd.DataFrame:
        return self.held[1].set_axis(pd.RangeIndex.from_range(self.candidate_rows))

    def features(self) -> pd.DataFrame:
        rows = pd.RangeIndex.from_range(self.candidate_rows)
        return self.held[2].set_axis(rows) if len(self.held[2]) == len(rows) else pd.DataFrame(index=rows)


def spectra_at(blocks: Sequence[ResultBlock], rows: Array, peaks: bool = True) -> Spectra:
    """Return these rows of `Results.spectra`, reading only the blocks that have any of them."""
    parts, places = [], []
    for block in blocks:
        place = np.flatnonzero(np.isin(rows, block.spectrum_rows))
        if len(place):
            own = np.searchsorted(block.spectrum_rows, rows[place])
            parts.append(block.spectra_at(own) if peaks else Spectra.build(block.spectra(False).table.take(own)))
            places.append(place)
    if not parts:
        return blocks[0].spectra(peaks=False).take(rows[:0])
    return Spectra.concatenate(parts).in_order_of(np.concatenate(places))


def rows_at(blocks: Sequence[ResultBlock], rows: Array, table: Callable[[ResultBlock], pd.DataFrame]) -> pd.DataFrame:
    """Return these rows of the candidates or the features. `table` reads that table from one block."""
    wanted = np.unique(rows)
    parts = []
    for block in blocks:
        own = wanted[slice(*np.searchsorted(wanted, [block.candidate_rows.start, block.candidate_rows.stop]))]
        if len(own):
            parts.append(table(block).take(own - block.candidate_rows.start))
    return pd.concat(parts or [table(blocks[0]).iloc[:0]]).loc[rows]
