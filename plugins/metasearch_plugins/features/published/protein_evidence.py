"""PHC and PCR as published. A wrong match to an abundant protein inherits its evidence, and a decoy does not."""

import numpy as np
import pandas as pd
from pydantic import Field

from metasearch.plugin import Candidates, Columns, Feature, Need, PluginSettings
from metasearch_plugins import citations
from metasearch_plugins.features.protein_evidence import best_per_row, observable_peptides, protein_hit_count
from metasearch_plugins.features.published.engine_columns import within_rank


class PublishedProteinEvidence(Feature):
    """PHC and PCR with each decoy protein on its own. It understates the error rate: prefer protein-evidence."""

    name = "protein-evidence-published"
    citation = citations.ADTREE
    needs = frozenset({Need.FASTA, Need.LABELS})
    by_default = False

    class Settings(PluginSettings):
        ranks: int = Field(10, ge=1)
        """A match counts towards its protein when some engine ranks it this high."""

    settings: Settings

    def compute(self, candidates: Candidates) -> Columns:
        families, proteins = candidates.families, candidates.proteins
        assert families is not None and proteins is not None
        row = np.repeat(np.arange(len(candidates)), np.diff(families.indptr))
        kind = candidates["is_decoy"].astype(np.int64) + candidates["is_spare_decoy"]
        parents, parent = np.unique(families.indices.astype(np.int64) * 3 + kind[row], return_inverse=True)
        protein = parents // 3
        counts = within_rank(candidates, self.settings.ranks)[row]
        hits = np.bincount(parent, counts, len(parents))

        peptide = pd.factorize(candidates.table["peptide"])[0][row]
        seen = np.flatnonzero(counts)
        seen = seen[np.unique(parent[seen] * len(candidates) + peptide[seen], return_index=True)[1]]
        residues = np.bincount(parent[seen], candidates.peptides.lengths[row[seen]], len(parents))

        observable, coverable = observable_peptides(proteins, candidates.search)
        in_database = observable.sum() * (len(np.unique(kind)) if candidates.twins_known else 1)
        columns = {
            "phc": protein_hit_count(hits, hits.sum() * observable[protein] / in_database),
            "pcr": np.minimum(residues / coverable[protein], 1),
        }
        return {name: best_per_row(values[parent], families.indptr) for name, values in columns.items()}
