"""What the other peptides of a protein say. A protein and its decoy twin share one body of evidence."""

from functools import lru_cache

import numpy as np

from metasearch.plugin import Array, Candidates, Columns, Feature, Need, Proteins, SearchSettings, digest

_MOST_MISSED = 2
_KNOWN = ("twin_hash", "protein", "probability", "length")


def observable_peptides(proteins: Proteins, search: SearchSettings) -> tuple[Array, Array]:
    """For each protein, how many fully enzymatic peptides could be found, and how many residues they cover."""
    rules = SearchSettings(
        enzyme=search.enzyme,
        missed_cleavages=min(search.missed_cleavages, _MOST_MISSED),
        min_length=search.min_length,
        max_length=search.max_length,
    )
    return _observable(proteins.residues.tobytes(), proteins.offsets.astype(np.int64).tobytes(), rules)


@lru_cache(maxsize=1)  # every pass asks about the same proteins
def _observable(residues: bytes, offsets: bytes, rules: SearchSettings) -> tuple[Array, Array]:
    unnamed = np.full(len(offsets) // 8 - 1, "", object)
    proteins = Proteins(
        unnamed, unnamed, np.frombuffer(residues, np.uint8).copy(), np.frombuffer(offsets, np.int64).copy()
    )
    starts, lengths = digest(proteins, rules)
    # By peptide and not by residue, which would take three times the memory.
    reach = np.concatenate([[0], np.maximum.accumulate(starts + lengths)])
    covered = np.concatenate([[0], np.cumsum(reach[1:] - np.maximum(starts, reach[:-1]))])
    first = np.searchsorted(starts, proteins.offsets)
    return np.maximum(np.diff(first), 1), np.maximum(np.diff(covered[first]), 1)


def protein_hit_count(hits: Array, expected: Array) -> Array:
    """PHC: -log10 of the Poisson chance of `hits` or more. `hits` may be fractional."""
    from scipy.special import gammainc, gammaln

    hits, expected = np.maximum(hits, 1e-9), np.maximum(expected, 1e-9)
    tail = gammainc(hits, expected)
    # Where the tail underflows, its first term is as good.
    first_term = (expected - hits * np.log(expected) + gammaln(hits + 1)) / np.log(10)
    return np.where(tail > 1e-300, -np.log10(np.maximum(tail, 1e-300)), first_term)


def best_per_row(values: Array, indptr: Array) -> Array:
    """The highest of each candidate's values, one per protein; 0 for a candidate with no protein."""
    return np.where(np.diff(indptr) > 0, np.maximum.reduceat(np.append(values, 0), indptr[:-1]), 0)


class ProteinEvidence(Feature):
    """Protein hit count (PHC) and potential coverage ratio (PCR), leaving out the peptide itself and its twin."""

    name = "protein-evidence"
    by_block = True
    needs = frozenset({Need.FASTA, Need.TWINS, Need.FIRST_PASS})

    def compute(self, candidates: Candidates) -> Columns:
        families, proteins = candidates.families, candidates.proteins
        assert families is not None and proteins is not None
        row = np.repeat(np.arange(len(candidates)), np.diff(families.indptr))
        probability, length = candidates["first_pass_probability"][row], candidates.peptides.lengths[row]
        entries = [candidates["twin_hash"][row], families.indices, probability, length]
        if (known := candidates.known_peptides) is not None:
            entries = [np.append(own, known[name]) for own, name in zip(entries, _KNOWN, strict=True)]
        twin, column, probability, length = entries
        pairs, pair_of_entry = np.unique(
            np.unique(twin, return_inverse=True)[1] * len(proteins) + column, return_inverse=True
        )
        protein = pairs % len(proteins)
        # A peptide counts once, by its best match, whichever of the twins that was.
        support, residues = np.zeros((2, len(pairs)))
        np.maximum.at(support, pair_of_entry, probability)
        np.maximum.at(residues, pair_of_entry, probability * length)

        def from_others(values: Array) -> Array:
            return np.maximum(np.bincount(protein, values, len(proteins))[protein] - values, 0)

        count, coverable = observable_peptides(proteins, candidates.search)
        others = from_others(support)
        columns = {
            "phc": np.log1p(protein_hit_count(others, support.sum() * count[protein] / count.sum())),
            "pcr": np.sqrt(np.minimum(from_others(residues) / coverable[protein], 1)),
            "any_sibling": -np.expm1(-from_others(-np.log1p(-0.99 * support**2))),
            "log_smallness": np.log(count.max() / count[protein]),
        }
        return {
            name: best_per_row(values[pair_of_entry[: len(row)]], families.indptr) for name, values in columns.items()
        }
