"""Readers of spectrum files and of result files. A reader is chosen by a file's content, never by its extension."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path

from metasearch.host.kinds.base import Plugin
from metasearch.model.hits import ResultFile
from metasearch.model.ms1_scans import Ms1Scans
from metasearch.model.spectra import Spectra


class Reader(Plugin, ABC):
    @abstractmethod
    def recognises(self, head: str) -> bool:
        """`head` is the start of the file, decompressed and decoded, with "\\n" line ends."""


class SpectrumReader(Reader):
    def recognises_path(self, path: Path) -> bool:
        """For a format that is not text, or that is a folder. It is asked before `recognises`."""
        return False

    @abstractmethod
    def read(self, path: Path, notify: Callable[[str], None]) -> Spectra:
        """The tandem spectra of one file."""

    def read_ms1(self, path: Path) -> Sequence[Ms1Scans]:
        """For amounts, one for each FAIMS voltage. It is asked if `read` gave a `SpectrumFile` with `ms1_peaks`."""
        return ()


class ResultReader(Reader):
    @abstractmethod
    def read(self, path: Path) -> ResultFile:
        """Every hit of one file."""

    def read_many(self, paths: Sequence[Path]) -> ResultFile | None:
        """A short cut for a folder with a file per spectrum: all of them as one result. None has each read alone."""
        return None
