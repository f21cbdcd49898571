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
    version: str
    """Part of the cache key: it must change whenever the engine's answers may."""
    location: str = ""


@dataclass(frozen=True, kw_only=True)
class SearchSize:
    """Estimates for one job. A sequence counts as often as it occurs."""

    spectra: int
    peptides: int
    peptidoforms: int
    matching: int
    """The peptidoforms whose mass fits the precursor of one of the job's spectra."""


@dataclass(frozen=True, kw_only=True)
class SearchJob:
    """One search, in a private folder that is removed afterwards."""

    folder: Path
    spectra: Spectra
    """Each has exactly one charge, given in `charges`."""
    charges: Array
    proteins: Proteins
    """Under plain accessions that do not tell targets from decoys."""
    search: SearchSettings
    threads: int = 1
    timeout: float | None = None
    cancelled: Callable[[], bool] = field(default=lambda: False, repr=False, compare=False)
    """True once the answer is no longer wanted. `run_program` asks it; an engine with a loop of its own should too."""
    report: Callable[[float], None] = field(default=lambda share: None, repr=False, compare=False)
    """Tell it how much of the search is done, from 0 to 1, and users are told the time that is left."""
    cache: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """A place to keep something, such as an index, for the later jobs of the same command. Use the engine's name as
    the key. Jobs in several threads share it, and it may be empty at any job, so it must not change the hits."""

    def mgf(self) -> Path:
        """Write the spectra into `folder`. Row i has `TITLE=i`, `SCANS=i + 1` and one `CHARGE`."""
        return write_mgf(self.folder / "spectra.mgf", self.spectra, self.charges)

    def fasta(self) -> Path:
        """Write the proteins into `folder`."""
        return write_fasta(self.folder / "proteins.fasta", self.proteins)


class Engine(Plugin, ABC):
    by_default: ClassVar[bool] = True
    """Whether it runs, when found, without being asked for."""
    install_hint: ClassVar[str] = ""
    remark: ClassVar[str] = ""
    """Shown by `metasearch doctor`."""
    own_database: ClassVar[bool] = False
    """True for a server that searches its own targets and decoys, not `job.proteins`."""
    quick: ClassVar[bool] = False
    """True if it is fast enough for the first search that infers settings."""

    @abstractmethod
    def detect(self) -> Installation | None:
        """None if the engine is not here."""

    def limitations(self, search: SearchSettings) -> list[str]:
        """A sentence for each setting that it honours only in part. Raise InputError for one that it cannot."""
        return []

    def memory_needed(self, peptidoforms: int, spectra: int) -> int:
        """Roughly the bytes that one job takes."""
        return 200_000_000 + 20_000 * spectra

    def memory_for(self, size: SearchSize) -> int:
        """The same, for an engine that keeps only the peptidoforms that fit a precursor."""
        return self.memory_needed(size.peptidoforms, size.spectra)

    @abstractmethod
    def search(self, job: SearchJob) -> Hits:
        """The best `job.search.ranks` hits of each spectrum, however poor. Must not depend on `job.threads`."""
