"""Writers: one more file in the result folder."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

from metasearch.host.kinds.base import Plugin
from metasearch.model.results import Results


class Writer(Plugin, ABC):
    filename: ClassVar[str]
    by_default: ClassVar[bool] = False

    @abstractmethod
    def write(self, results: Results, path: Path) -> None:
        """May raise NotApplicable."""
