"""An experiment before and after its first search. All later stages start from `Experiment`, whatever the command."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from metasearch.model.database import Database
from metasearch.model.evidence import EngineRecord
from metasearch.model.run_settings import search_with
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.preparing.blocks import Block
from metasearch.preparing.runs import Run
from metasearch.scheduling.packing import Stored
from metasearch.scheduling.store import cache_key, checksum
from metasearch.scheduling.workspace import Workspace
from metasearch.searching.hit_tables import StoredHits


@dataclass(frozen=True)
class SearchPlan:
    """The runs, cut into blocks, with nothing left open in the settings."""

    runs: Sequence[Run]
    blocks: Sequence[Block]
    settings: Settings

    @property
    def searches(self) -> dict[str, SearchSettings]:
        """The search settings of each run."""
        return {
            run.name: search_with([run.name] * (run.name in self.settings.runs), self.settings) for run in self.runs
        }


@dataclass(frozen=True)
class SearchedBlock:
    """A block with the hits of its first search."""

    block: Block
    database: Stored[Database]
    """The proteins to which its hits are mapped. Blocks that have the same enzyme share them. Without a FASTA file,
    they are the proteins that the result files name."""
    hits: Mapping[str, StoredHits]
    """The hits of each engine. Every block lists every engine, though perhaps with no hits."""


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """Runs with the hits of their first search, whether we ran the engines or read their result files."""

    runs: Sequence[Run]
    blocks: Sequence[SearchedBlock]
    settings: Settings
    record: EngineRecord
    imported: tuple[str, ...] = ()
    """The engines whose hits came with their own proteins and decoy labels: from result files, or from a server."""
    decoys_usable: bool = True
    """False when there are no decoys, or none that all the engines share. Votes then stand in for q-values."""

    @classmethod
    def without_hits(cls, plan: SearchPlan, database: Stored[Database]) -> "Experiment":
        blocks = [SearchedBlock(block, database, {}) for block in plan.blocks]
        return cls(runs=plan.runs, blocks=blocks, settings=plan.settings, record=EngineRecord())

    @property
    def engines(self) -> tuple[str, ...]:
        return tuple(self.blocks[0].hits)

    @property
    def run_sizes(self) -> dict[str, int]:
        return {run.name: run.spectra for run in self.runs}

    def with_engines(self, names: Iterable[str]) -> "Experiment":
        """The experiment as it would be if only these of its engines had searched it."""
        names = tuple(names)
        blocks = [replace(each, hits={name: each.hits[name] for name in names}) for each in self.blocks]
        return replace(self, blocks=blocks, imported=tuple(name for name in self.imported if name in names))

    def with_databases(self, change: Callable[[Database], Database], workspace: Workspace) -> "Experiment":
        """The same hits, to be mapped to other proteins. `change` is called once for each database."""
        distinct = dict.fromkeys(each.database for each in self.blocks)
        new = {old: share_database(change(old.load()), workspace) for old in distinct}
        return replace(self, blocks=[replace(each, database=new[each.database]) for each in self.blocks])


def share_database(database: Database, workspace: Workspace) -> Stored[Database]:
    """Make a database available to steps, under a key that follows from its content."""
    proteins = database.proteins
    content = checksum(proteins.residues, proteins.offsets, database.kind, database.twin)
    return workspace.share(database, cache_key("database", content, proteins.accessions.tolist(), database.aligned))
