"""The trial search: a quick search whose confident matches are used only to infer the search settings."""

from dataclasses import dataclass, replace

import numpy as np

from metasearch.arrays import Array
from metasearch.chemistry.masses import PROTON
from metasearch.chemistry.peptides import Peptides
from metasearch.model.competition import best_of_each
from metasearch.model.database import DECOY, TARGET, Database
from metasearch.model.fdr import q_values
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import DecoySettings, Settings
from metasearch.model.spectra import Spectra
from metasearch.preparing.database.mapping import locate
from metasearch.searching.coordinator import Searcher
from metasearch.searching.engines import quick_engines

_STRICT_FDR, _LENIENT_FDR = 0.02, 0.1


@dataclass(frozen=True)
class TrialMatches:
    """The confident target matches of a trial search. Row i of `spectra` matches peptide i, at `charges[i]`."""

    spectra: Spectra
    charges: Array
    peptides: Peptides
    proteins: Proteins
    """The target proteins that contain any of the peptides."""

    def __len__(self) -> int:
        return len(self.charges)

    def observed_masses(self) -> Array:
        return (self.spectra.table["precursor_mz"].to_numpy() - PROTON) * self.charges


@dataclass(frozen=True)
class TrialSearch:
    """Searches a sample of spectra with one quick engine, against `targets` and their reversed sequences."""

    targets: Proteins
    searcher: Searcher
    settings: Settings

    @classmethod
    def prepare(cls, targets: Proteins, searcher: Searcher, settings: Settings) -> "TrialSearch | None":
        """Return a trial search, or None if no quick engine is installed.

        The engine need not be one of those chosen for the real search.
        """
        plain = settings.changed(decoys=DecoySettings(), options={})
        quick = quick_engines(searcher.registry, plain)[:1]
        return cls(targets, searcher.quietly(), plain.changed(engines=quick)) if quick else None

    def among(self, proteins: Proteins) -> "TrialSearch":
        """Return the same trial search against these proteins only."""
        return replace(self, targets=proteins)

    def run(self, spectra: Spectra, search: SearchSettings) -> TrialMatches:
        """Search the spectra, and return the target matches at 2% FDR, or at 10% if nothing reaches 2%."""
        evidence = self.searcher.search(spectra, _with_reversals(self.targets), self.settings.changed(search=search))
        (hits,) = evidence.hits.values()
        rows, score = hits.table["spectrum"].to_numpy(np.int64), hits.scores[0]
        scores = score.oriented(hits.table[score.name].to_numpy())
        best = best_of_each(rows, scores, np.zeros(len(rows)))
        peptides = Peptides.parse(hits.table["peptidoform"].iloc[best])
        places = locate(peptides, self.targets)
        is_target = np.isin(np.arange(len(best)), places.peptide)
        q = q_values(scores[best], ~is_target)
        chosen = np.flatnonzero(is_target & (q <= (_STRICT_FDR if (q <= _STRICT_FDR).any() else _LENIENT_FDR)))
        return TrialMatches(
            evidence.spectra.take(rows[best[chosen]]),
            hits.table["charge"].to_numpy()[best[chosen]],
            peptides.take(chosen),
            self.targets.take(np.unique(places.protein[np.isin(places.peptide, chosen)])),
        )


def _with_reversals(targets: Proteins) -> Database:
    """Return a database of the targets, with their reversed sequences as decoys.

    Reversed proteins cost nothing to make, and are good enough for a rough error rate that is never reported.
    """
    decoys = Proteins(
        "REVERSED_" + targets.accessions[::-1],
        targets.descriptions[::-1],
        targets.residues[::-1],
        targets.offsets[-1] - targets.offsets[::-1],
    )
    rows = np.arange(len(targets))
    kind = np.repeat(np.array([TARGET, DECOY], np.int8), len(targets))
    return Database(Proteins.concatenate([targets, decoys]), kind, np.concatenate([rows, rows[::-1]]))
