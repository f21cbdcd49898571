"""Writers, each of which adds one file to the result folder."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

from metasearch.host.kinds.base import Plugin
from metasearch.model.results import Results


class Writer(Plugin, ABC):
    filename: ClassVar[str]
    by_default: ClassVar[bool] = False

    def applies(self, results: Results) -> bool:
        """Return whether these results contain anything for this file.

        If not, the file is left out without a notice, unless the user asked for it.
        """
        return True

    @abstractmethod
    def write(self, results: Results, path: Path) -> None:
        """Write the file to `path`. May raise NotApplicable."""
