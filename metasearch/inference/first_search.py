"""A quick search whose only purpose is its confident matches."""

from dataclasses import dataclass, replace

import numpy as np

from metasearch.chemistry.masses import PROTON
from metasearch.chemistry.peptides import Peptides
from metasearch.config.search import SearchSettings
from metasearch.config.settings import DecoySettings
from metasearch.database.decoys import build_database
from metasearch.database.mapping import locate
from metasearch.model.arrays import Array
from metasearch.model.database import TARGET, Database
from metasearch.model.proteins import Proteins
from metasearch.model.spectra import Spectra
from metasearch.notices import Notices
from metasearch.pipeline.context import RunContext
from metasearch.searching.coordinator import run_searches
from metasearch.statistics.competition import best_of_each
from metasearch.statistics.fdr import q_values

_STRICT_FDR, _LENIENT_FDR = 0.02, 0.1


@dataclass(frozen=True)
class Matches:
    """Row i of `spectra` matches peptide i."""

    spectra: Spectra
    charges: Array
    peptides: Peptides
    proteins: Array
    """The rows of the target proteins that hold any of the peptides."""

    def __len__(self) -> int:
        return len(self.charges)

    def observed_masses(self) -> Array:
        return (self.spectra.table["precursor_mz"].to_numpy() - PROTON) * self.charges


@dataclass(frozen=True)
class FirstSearch:
    database: Database
    context: RunContext

    @classmethod
    def prepare(cls, targets: Proteins, context: RunContext) -> "FirstSearch | None":
        """None if no quick engine is installed. It need not be one of the run's engines."""
        quiet = replace(context, notify=Notices(quiet=True), timings={})
        quiet = quiet.changed(decoys=DecoySettings(tag=context.settings.decoys.tag), options={})
        for registration in context.registry.registrations("engine"):
            if registration.item.quick and quiet.create("engine", registration.name).detect():
                quiet = quiet.changed(engines=(registration.name,))
                return cls(build_database(targets, quiet.settings, quiet.notify), quiet)
        return None

    def among(self, proteins: Array) -> "FirstSearch":
        targets = self.database.proteins.take(proteins)
        return replace(self, database=build_database(targets, self.context.settings, self.context.notify))

    def run(self, spectra: Spectra, search: SearchSettings) -> Matches:
        evidence = run_searches(spectra, self.database, self.context.changed(search=search))
        (hits,) = evidence.hits.values()
        rows, score = hits.table["spectrum"].to_numpy(np.int64), hits.scores[0]
        scores = score.oriented(hits.table[score.name].to_numpy())
        best = best_of_each(rows, scores, np.zeros(len(rows)))
        peptides = Peptides.parse(hits.table["peptidoform"].iloc[best])
        places = locate(peptides, self.database.proteins)
        places = places.take(np.flatnonzero(self.database.kind[places.protein] == TARGET))
        is_target = np.isin(np.arange(len(best)), places.peptide)
        q = q_values(scores[best], ~is_target)
        chosen = np.flatnonzero(is_target & (q <= (_STRICT_FDR if (q <= _STRICT_FDR).any() else _LENIENT_FDR)))
        return Matches(
            evidence.spectra.take(rows[best[chosen]]),
            hits.table["charge"].to_numpy()[best[chosen]],
            peptides.take(chosen),
            np.unique(places.protein[np.isin(places.peptide, chosen)]),
        )
