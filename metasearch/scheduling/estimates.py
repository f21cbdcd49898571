"""How much memory each kind of step needs. The constants are fitted to measurements, with a margin."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

MEGABYTE = 10**6
MOST_TRAINING_ROWS = 250_000
"""Models are trained on a sample of about this many candidates at most, however large the experiment is."""
BYTES_PER_RESIDUE = 16
"""For each residue of the targets. It covers their decoys too, and the copy that engines are given."""
ROWS_IN_A_LATER_PASS, _ROWS_KEPT = 14, 7
"""The usual number of candidates for each spectrum: in one later pass, and kept from all the passes."""


class Memory(NamedTuple):
    """The bytes that a step needs beyond what its process holds anyway."""

    fixed: int
    per_thread: int = 0


class BlockSize(NamedTuple):
    spectra: int
    bytes: int


def reading_memory(files: Sequence[tuple[Path, int]]) -> Memory:
    """This is only a guess, since most of a file may be MS1 or markup. It decides how many files are read at once."""
    return Memory(60 * MEGABYTE + sum(size * (8 if path.suffix.lower() == ".gz" else 2) for path, size in files))


def trial_memory(spectra_bytes: int, target_residues: int) -> Memory:
    return Memory(2 * spectra_bytes + BYTES_PER_RESIDUE * target_residues)


def features_memory(block: BlockSize, rows: int, residues: int) -> Memory:
    """For merging so many hits and computing their features. `residues` counts the database's decoys too."""
    return Memory(50 * MEGABYTE + 4 * block.bytes + 6 * residues + 1_500 * rows, 20 * MEGABYTE + 250 * rows)


def later_pass_memory(block: BlockSize, residues: int) -> Memory:
    """As `features_memory`, before the number of hits is known. The pass's searches are tasks of their own."""
    return features_memory(block, ROWS_IN_A_LATER_PASS * block.spectra, residues)


def candidates_memory(block: BlockSize, rows: int) -> Memory:
    """For a step that loads so many of a block's candidates."""
    return Memory(60 * MEGABYTE + 3 * block.bytes + 1_800 * rows, 150 * rows)


def best_matches_memory(block: BlockSize) -> Memory:
    """For a step that loads what all the passes have found in a block."""
    return candidates_memory(block, _ROWS_KEPT * block.spectra)


def training_memory(rows: int) -> Memory:
    return Memory(60 * MEGABYTE + 1_100 * rows, 800 * rows)


def measuring_memory(spectra: int) -> Memory:
    """For placing sites or reading reporter ions in a block of so many spectra."""
    return Memory(40 * MEGABYTE + 12_000 * spectra)


def ms1_memory(peaks: int, ions: int) -> Memory:
    return Memory(60 * MEGABYTE + 12 * peaks + 1_200 * ions)
