"""Search engines."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from metasearch.arrays import Array
from metasearch.files.engine_inputs import write_fasta, write_mgf
from metasearch.host.kinds.base import Plugin
from metasearch.model.hits import Hits
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings
from metasearch.model.spectra import Spectra


@dataclass(frozen=True)
class Installation:
    """The version and the location of an engine that was found on this machine."""

    version: str
    """The engine's version. It is part of the cache key, so it must change whenever the engine's hits may."""
    location: str = ""


@dataclass(frozen=True, kw_only=True)
class SearchSize:
    """The estimated size of one job. A sequence is counted each time that it occurs in the proteins."""

    spectra: int
    peptides: int
    peptidoforms: int
    matching: int
    """The number of peptidoforms whose mass fits the precursor of one of the job's spectra."""


@dataclass(frozen=True, kw_only=True)
class SearchJob:
    """One search for an engine to run. It has a private `folder`, which is removed afterwards."""

    folder: Path
    spectra: Spectra
    """The spectra to search. Each has exactly one charge, which is given in `charges`."""
    charges: Array
    proteins: Proteins
    """The proteins to search, under numbered accessions that do not tell targets from decoys."""
    search: SearchSettings
    threads: int = 1
    timeout: float | None = None
    cancelled: Callable[[], bool] = field(default=lambda: False, repr=False, compare=False)
    """Returns True once the hits are no longer wanted. `run_program` checks it, and an engine with a loop of its own
    should too."""
    report: Callable[[float], None] = field(default=lambda share: None, repr=False, compare=False)
    """Call this with the share of the search that is done, from 0 to 1, so that users can be told the time that is
    left."""
    cache: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """A place to keep something, such as an index, for the later jobs of the same command. Use the engine's name as
    the key. Jobs in several threads share it, and it may be empty at any job, so it must not change the hits."""

    def mgf(self) -> Path:
        """Write the spectra into `folder` and return the path. Row i has `TITLE=i`, `SCANS=i + 1` and one `CHARGE`."""
        return write_mgf(self.folder / "spectra.mgf", self.spectra, self.charges)

    def fasta(self) -> Path:
        """Write the proteins into `folder` and return the path."""
        return write_fasta(self.folder / "proteins.fasta", self.proteins)


class Engine(Plugin, ABC):
    """A search engine plugin, which finds the best-matching peptides for each spectrum."""

    by_default: ClassVar[bool] = True
    """Whether the engine runs whenever it is installed, without being named in the settings."""
    install_hint: ClassVar[str] = ""
    remark: ClassVar[str] = ""
    """A note about the engine that `metasearch doctor` shows."""
    own_database: ClassVar[bool] = False
    """True for a server that searches its own targets and decoys, not `job.proteins`."""
    quick: ClassVar[bool] = False
    """True if it is fast enough for the trial search that infers settings, and for the later passes."""

    @abstractmethod
    def detect(self) -> Installation | None:
        """Return the engine's version and location, or None if it is not installed on this machine."""

    def limitations(self, search: SearchSettings) -> list[str]:
        """Return a sentence for each setting that the engine honours only in part.

        Raise InputError for a setting that it cannot honour at all.
        """
        return []

    def memory_needed(self, peptidoforms: int, spectra: int) -> int:
        """Return roughly how many bytes one job takes."""
        return 200_000_000 + 20_000 * spectra

    def memory_for(self, size: SearchSize) -> int:
        """Return roughly how many bytes one job takes, given more details than `memory_needed` gets.

        Override this for an engine that keeps only the peptidoforms that fit a precursor.
        """
        return self.memory_needed(size.peptidoforms, size.spectra)

    @abstractmethod
    def search(self, job: SearchJob) -> Hits:
        """Return the best `job.search.ranks` hits of each spectrum, however poor. They must not depend on
        `job.threads`."""
