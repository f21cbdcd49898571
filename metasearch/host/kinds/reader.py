"""Readers of spectrum files and of result files. A reader is chosen by a file's content, never by its extension."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path

from metasearch.host.kinds.base import Plugin
from metasearch.model.hits import ResultFile
from metasearch.model.ms1_scans import Ms1Scans
from metasearch.model.spectra import Spectra


class Reader(Plugin, ABC):
    """What spectrum readers and result readers have in common."""

    @abstractmethod
    def recognises(self, head: str) -> bool:
        """Return whether the file is in this reader's format.

        `head` is the start of the file, decompressed and decoded, with "\\n" line ends.
        """


class SpectrumReader(Reader):
    def recognises_path(self, path: Path) -> bool:
        """Return whether `path` is in this reader's format, for a format that is binary or is a folder.

        It is called before `recognises`.
        """
        return False

    @abstractmethod
    def read(self, path: Path, notify: Callable[[str], None]) -> Spectra:
        """Read the tandem spectra of one file."""

    def read_ms1(self, path: Path) -> Sequence[Ms1Scans]:
        """Read the MS1 scans for quantification, as one `Ms1Scans` for each FAIMS voltage.

        It is called only if `read` gave a `SpectrumFile` whose `ms1_peaks` is above 0.
        """
        return ()


class ResultReader(Reader):
    @abstractmethod
    def read(self, path: Path) -> ResultFile:
        """Read every hit of one result file."""

    def read_many(self, paths: Sequence[Path]) -> ResultFile | None:
        """Read many files as one result, as a short cut for a folder with a file per spectrum.

        Return None to have each file read on its own with `read`.
        """
        return None
