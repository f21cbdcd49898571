"""What the formats with scans of several MS levels share."""

import re
from abc import abstractmethod
from collections.abc import Callable, Iterator
from pathlib import Path

from pydantic import Field

from metasearch.plugin import Ms1Scans, PluginSettings, Spectra, SpectrumReader
from metasearch_plugins.readers.spectra.collecting import Collector, Scan

_ROOT = re.compile(r"(?:[^<]++|<!--.*?-->|<[?!][^>]*+>)*+<(?:[\w.-]+:)?(\w+)", re.DOTALL)


def root_element(head: str) -> str:
    found = _ROOT.match(head) if head.lstrip().startswith("<") else None
    return found[1] if found else ""


class ScanReader(SpectrumReader):
    class Settings(PluginSettings):
        ms_level: int = Field(2, ge=1, le=9)
        """The MS level to read."""
        ms1: bool = True
        """Whether to read the MS1 scans too, for evidence on precursors and for amounts."""

    @abstractmethod
    def scans(self, path: Path) -> Iterator[Scan]:
        """Every scan, in the file's order."""

    def scans_for_ms1(self, path: Path) -> Iterator[Scan]:
        """As `scans`, but it may leave out the tandem ones."""
        return self.scans(path)

    def doubts(self, path: Path) -> list[str]:
        """Notices for a file that has been read without fault."""
        return []

    def read_ms1(self, path: Path) -> list[Ms1Scans]:
        return Collector(path, self.settings.ms_level, True).ms1_scans(self.scans_for_ms1(path))

    def read(self, path: Path, notify: Callable[[str], None]) -> Spectra:
        collector = Collector(path, self.settings.ms_level, self.settings.ms1)
        for index, scan in enumerate(self.scans(path)):
            collector.add(index, scan)
        for doubt in self.doubts(path):
            notify(doubt)
        return collector.spectra(notify)
