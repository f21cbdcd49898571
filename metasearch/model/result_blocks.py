"""The large tables of a result, in blocks that are loaded one at a time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.model.spectra import Spectra


class ResultBlock(ABC):
    """Some of the spectra, with all their candidates."""

    spectrum_rows: Array
    """Its rows of `Results.spectra`, rising."""
    candidate_rows: range
    """Its rows of `Results.candidates` and `Results.features`."""

    @abstractmethod
    def spectra(self, peaks: bool = True) -> Spectra:
        """Beside `spectrum_rows`. Without `peaks`, only their table is sure to be filled."""

    def spectra_at(self, positions: Array) -> Spectra:
        """Some of `spectra()`, without MS1 and MS3."""
        return replace(self.spectra(), ms1=None, ms3=None).take(positions)

    @abstractmethod
    def candidates(self) -> pd.DataFrame:
        """Indexed by `candidate_rows`."""

    @abstractmethod
    def features(self) -> pd.DataFrame:
        """Indexed by `candidate_rows`."""


@dataclass(frozen=True)
class HeldBlock(ResultBlock):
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
    wanted = np.unique(rows)
    parts = []
    for block in blocks:
        own = wanted[slice(*np.searchsorted(wanted, [block.candidate_rows.start, block.candidate_rows.stop]))]
        if len(own):
            parts.append(table(block).take(own - block.candidate_rows.start))
    return pd.concat(parts or [table(blocks[0]).iloc[:0]]).loc[rows]
