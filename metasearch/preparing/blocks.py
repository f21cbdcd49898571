"""The blocks into which an experiment is cut. They follow from the runs alone, never from cores or memory."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metasearch.arrays import Array
from metasearch.chemistry.enzyme import Enzyme
from metasearch.model.run_settings import covering, kind_of
from metasearch.model.search_settings import SearchSettings
from metasearch.model.spectra import Spectra
from metasearch.preparing.runs import Run, RunPart, load_spectra, parts_with
from metasearch.scheduling.estimates import BlockSize

_NEAR_OFFSET_PPM = 5.0
_MOST_OPEN = 50
"""Only the latest blocks of a kind are tried for room, so that thousands of runs are placed quickly."""


@dataclass(frozen=True)
class Block:
    """What one step works on: a part of a large run, or several small runs that are searched alike."""

    parts: tuple[RunPart, ...]
    searches: Mapping[str, SearchSettings]
    """The search settings of each of its runs."""
    kind: Hashable
    """Blocks of the same kind share their models: they have the same chemistry, mass accuracy and engines."""

    @cached_property
    def search(self) -> SearchSettings:
        """Settings that allow every hit of its runs."""
        return covering(list(self.searches.values()))

    @cached_property
    def spectrum_rows(self) -> Array:
        """The numbers that its spectra have in the whole experiment, rising."""
        return np.sort(np.concatenate([part.spectrum_rows for part in self.parts]))

    @property
    def digest(self) -> tuple[Enzyme, int]:
        """Its enzyme and least peptide length. Decoys depend on these, so blocks that differ here need their own."""
        return self.search.enzyme, self.search.min_length

    @property
    def size(self) -> BlockSize:
        return BlockSize(len(self.spectrum_rows), sum(part.bytes for part in self.parts))

    @property
    def identity(self) -> object:
        """Says what it holds, for use in a cache key. That stays the same when other runs join the experiment."""
        return [(part.run, *part.identity) for part in self.parts], self.searches

    def spectra(self, ms2_only: bool = False) -> Spectra:
        return load_spectra(self.parts, ms2_only)

    def sample(self, count: int) -> "Block":
        """A block of at most so many of its spectra, evenly spread."""
        chosen = np.linspace(0, self.size.spectra - 1, min(count, self.size.spectra)).astype(np.int64)
        parts = parts_with(self.parts, self.spectrum_rows[chosen])
        return replace(self, parts=parts, searches={part.run: self.searches[part.run] for part in parts})


def cut_into_blocks(
    runs: Sequence[Run],
    searches: Mapping[str, SearchSettings],
    imported_engines: Mapping[str, frozenset[str]],
    most_spectra: int | None,
) -> list[Block]:
    """Put the runs' parts into blocks. `imported_engines` names, for each run, the engines whose result files cover
    it. If `most_spectra` is None, all the runs of a kind make one block, however large."""
    blocks: list[tuple[Hashable, list[RunPart]]] = []
    room: dict[Hashable, list[tuple[int, float, int]]] = {}
    for part in (part for run in runs for part in run.parts):
        search, count = searches[part.run], len(part.rows)
        kind = kind_of(search), imported_engines.get(part.run)
        open_blocks = room.setdefault(kind, [])
        for place, (number, offset, left) in enumerate(open_blocks):
            if most_spectra is None or (
                count <= left and abs(search.precursor_offset_ppm - offset) <= _NEAR_OFFSET_PPM
            ):
                blocks[number][1].append(part)
                open_blocks[place] = number, offset, left - count
                break
        else:
            open_blocks.append((len(blocks), search.precursor_offset_ppm, (most_spectra or 0) - count))
            del open_blocks[:-_MOST_OPEN]
            blocks.append((kind, [part]))
    return [Block(tuple(parts), {part.run: searches[part.run] for part in parts}, kind) for kind, parts in blocks]
