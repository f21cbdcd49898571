"""The blocks into which an experiment is cut. They follow from the runs alone, never from cores or memory."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.model.run_settings import covering, kind_of
from metasearch.model.search_settings import SearchSettings
from metasearch.model.spectra import Spectra, SpectrumFile
from metasearch.scheduling.store import Kept

BLOCK_SIZE = 10_000
"""Spectra."""
_NEAR_OFFSET_PPM = 5.0
_MOST_OPEN = 50


@dataclass(frozen=True)
class Share:
    """A run, or every so-manyth scan of a large one: each share then spans the whole gradient."""

    run: str
    file: SpectrumFile
    source: Kept
    part: str
    rows: Array
    """Of that part of the source."""
    spectrum_rows: Array
    """Beside `rows`, in the experiment."""
    size: int
    """Bytes."""

    @property
    def identity(self) -> tuple[str, str, int, int]:
        """Which spectra it holds, whatever its run is called."""
        return self.source.key, self.part, int(self.rows[0]), len(self.rows)

    def thinned(self, step: int) -> "Share":
        return replace(self, rows=self.rows[::step], spectrum_rows=self.spectrum_rows[::step])


@dataclass(frozen=True)
class Run:
    name: str
    file: SpectrumFile
    shares: tuple[Share, ...]
    """A blank run has none."""
    impression: str
    precursor_masses: Array
    """A sample."""

    @property
    def file_name(self) -> str:
        return Path(self.file.path).name

    @property
    def spectra(self) -> int:
        return sum(len(share.rows) for share in self.shares)


@dataclass(frozen=True)
class Block:
    """What one task works on: a share of a large run, or several small runs that were searched alike."""

    shares: tuple[Share, ...]
    searches: Mapping[str, SearchSettings]
    """By run."""
    held: Spectra | None = field(default=None, repr=False)

    @classmethod
    def of(cls, spectra: Spectra, search: SearchSettings) -> "Block":
        return cls((), dict.fromkeys(spectra.table["run"].unique().tolist() or [""], search), spectra)

    @cached_property
    def search(self) -> SearchSettings:
        return covering(list(self.searches.values()))

    @cached_property
    def spectrum_rows(self) -> Array:
        if not self.shares:
            return np.arange(len(self.spectra()))
        return np.sort(np.concatenate([share.spectrum_rows for share in self.shares]))

    @property
    def size(self) -> int:
        return sum(share.size for share in self.shares)

    @property
    def identity(self) -> object:
        """It stays the same when other runs are added to the experiment."""
        return [(each.run, *each.identity) for each in self.shares], self.searches

    def spectra(self, peaks_only: bool = False) -> Spectra:
        return self.held if self.held is not None else load_shares(self.shares, peaks_only)


def load_shares(shares: Sequence[Share], peaks_only: bool = False) -> Spectra:
    """In the experiment's order."""
    parts = []
    for _, group in groupby(shares, lambda share: (share.source.key, share.part)):
        own = list(group)
        stored: Spectra = own[0].source.load(own[0].part, without=("ms1", "ms3") if peaks_only else ())
        rows = np.concatenate([share.rows for share in own])
        taken = stored if np.array_equal(rows, np.arange(len(stored))) else stored.take(rows).compacted()
        run = np.repeat(np.arange(len(own)), [len(share.rows) for share in own])
        names = pd.array([share.run for share in own], dtype="str").take(run)
        parts.append(replace(taken, table=taken.table.assign(run=names)))
    whole = Spectra.concatenate(parts).in_order_of(np.concatenate([share.spectrum_rows for share in shares]))
    return replace(whole, files={share.run: share.file for share in shares})


def cut_into_blocks(runs: Sequence[Run], searches: Mapping[str, SearchSettings], whole: bool) -> list[Block]:
    """`whole` makes one block of all the runs of a kind, however large."""
    members: list[list[Share]] = []
    room: dict[Hashable, list[tuple[int, float, int]]] = {}
    for share in (share for run in runs for share in run.shares):
        search, count = searches[share.run], len(share.rows)
        open_blocks = room.setdefault(kind_of(search), [])
        for place, (number, offset, left) in enumerate(open_blocks):
            if whole or (count <= left and abs(search.precursor_offset_ppm - offset) <= _NEAR_OFFSET_PPM):
                members[number].append(share)
                open_blocks[place] = number, offset, left - count
                break
        else:
            open_blocks.append((len(members), search.precursor_offset_ppm, BLOCK_SIZE - count))
            del open_blocks[:-_MOST_OPEN]
            members.append([share])
    return [Block(tuple(own), {share.run: searches[share.run] for share in own}) for own in members]
