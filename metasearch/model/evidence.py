"""The engines' hits for the spectra of one block, ready to be merged."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from metasearch.model.database import Database
from metasearch.model.hits import Hits
from metasearch.model.search_settings import SearchSettings
from metasearch.model.spectra import Spectra


@dataclass(frozen=True, kw_only=True)
class EngineRecord:
    """What is known of the engines that searched, for the summary. Each field is a mapping by the engine's name."""

    versions: Mapping[str, str] = field(default_factory=dict)
    citations: Mapping[str, str] = field(default_factory=dict)
    seconds: Mapping[str, float] = field(default_factory=dict)
    """The total time that each engine's jobs took. Hits that came from the cache count as no time."""
    slices: Mapping[str, int] = field(default_factory=dict)
    """The number of slices in which each engine searched the database. Engines that used only one are not listed."""

    def with_more(self, other: "EngineRecord") -> "EngineRecord":
        names = {**self.seconds, **other.seconds}
        return EngineRecord(
            versions={**self.versions, **other.versions},
            citations={**self.citations, **other.citations},
            seconds={name: round(self.seconds.get(name, 0) + other.seconds.get(name, 0), 2) for name in names},
            slices={**self.slices, **other.slices},
        )


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """Some spectra, each engine's hits for them, and the database and settings with which they were searched."""

    spectra: Spectra
    hits: Mapping[str, Hits]
    """The hits of each engine, by its name. Hits that have `is_decoy` and `proteins` came from a search that we did not
    control: their labels are kept, and their masses are not checked against our settings. Others are mapped to
    `database`."""
    database: Database | None
    search: SearchSettings
    record: EngineRecord = field(default_factory=EngineRecord)
    decoys_usable: bool = True
    """False when there are no decoys, or none that all the engines share: then votes stand in for q-values."""
