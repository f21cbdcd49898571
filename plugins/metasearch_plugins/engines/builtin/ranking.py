"""The best candidates of each spectrum."""

from typing import NamedTuple

import numpy as np

from metasearch.plugin import Array, kernel
from metasearch_plugins.engines.builtin.forms import SITE_BITS, SITES, Chemistry, Forms, spell
from metasearch_plugins.engines.builtin.peaks import peak_worth
from metasearch_plugins.engines.builtin.scoring import score_peptides
from metasearch_plugins.engines.builtin.significance import NULL_SIZE, describe_null, shuffles
from metasearch_plugins.engines.builtin.weights import PEPTIDE_TERMS, Model
from metasearch_plugins.matching import clear_peaks, index_peaks

_MISSED, _MODIFICATION, _ISOTOPE_ERROR = map(PEPTIDE_TERMS.index, ("missed_cleavage", "modification", "isotope_error"))
_BLOCK = 2048
_HASH = 2**32 - 1


class Queries(NamedTuple):
    mz: Array
    intensity: Array
    rank: Array
    offsets: Array
    charge: Array
    first: Array
    """By spectrum and isotope error, the first candidate in the index. The ranges do not overlap; error 0 leads."""
    after: Array


class Ranking(NamedTuple):
    """By spectrum and rank."""

    form: Array
    """-1 where there are no more candidates."""
    score: Array
    matched: Array
    null: Array
    """By spectrum: the summary of `describe_null`."""

    @classmethod
    def empty(cls, spectra: int, ranks: int) -> "Ranking":
        shape = (spectra, ranks)
        return cls(np.full(shape, -1), np.full(shape, -np.inf), np.zeros(shape, np.int64), np.zeros((spectra, 3)))


@kernel
def rank_candidates(
    queries: Queries,
    forms: Forms,
    key: Array,
    missed: Array,
    chemistry: Chemistry,
    model: Model,
    ppm: float,
    daltons: float,
    index: Array,
    bins_per_mz: float,
    ranking: Ranking,
) -> None:
    for spectrum in range(len(queries.charge)):
        peaks = slice(queries.offsets[spectrum], queries.offsets[spectrum + 1])
        mz, intensity, charge = queries.mz[peaks], queries.intensity[peaks], queries.charge[spectrum]
        rows, prior = _candidates(queries.first[spectrum], queries.after[spectrum], forms.code, missed, model.peptide)
        if len(mz) == 0 or len(rows) == 0:
            continue
        worth = peak_worth(mz, intensity, queries.rank[peaks], ppm, daltons, model.peak)
        index_peaks(index, bins_per_mz, mz, intensity, ppm, daltons)
        null = np.empty(max(len(rows), NULL_SIZE), np.float64)
        done = 0
        while done < len(null):
            peptides = spell(forms, chemistry, rows[done : done + _BLOCK] if done < len(rows) else rows)
            if done >= len(rows):
                peptides = shuffles(peptides, len(null) - done, key[rows[0]])
            scores, matched = score_peptides(peptides, charge, mz, worth, index, bins_per_mz, ppm, daltons, model)
            for i in range(len(scores)):
                null[done + i] = score = scores[i] + prior[(done + i) % len(rows)]
                if done < len(rows) and score >= ranking.score[spectrum, -1]:
                    _insert(ranking, spectrum, key, rows[done + i], score, matched[i])
            done += len(scores)
        clear_peaks(index, bins_per_mz, mz, ppm, daltons)
        describe_null(null, ranking.score[spectrum, 0], ranking.null[spectrum])


@kernel
def _candidates(first: Array, after: Array, code: Array, missed: Array, weights: Array) -> tuple[Array, Array]:
    """Their rows in the index, and the log of how likely each is before the fragments are seen."""
    count = 0
    for window in range(len(first)):
        count += after[window] - first[window]
    rows, prior = np.empty(count, np.int64), np.empty(count, np.float64)
    count = 0
    for window in range(len(first)):
        for row in range(first[window], after[window]):
            rows[count], prior[count] = row, weights[_MISSED] * missed[row] + weights[_ISOTOPE_ERROR] * (window > 0)
            sites = code[row] & SITES
            while sites:
                prior[count] += weights[_MODIFICATION]
                sites >>= SITE_BITS
            count += 1
    return rows, prior


@kernel
def _insert(ranking: Ranking, spectrum: int, key: Array, row: int, score: float, matched: int) -> None:
    """Equal scores go by the peptidoform's hash, which is blind to targets and decoys."""
    forms, scores, matches = ranking.form[spectrum], ranking.score[spectrum], ranking.matched[spectrum]
    for place in range(len(forms) - 1, -1, -1):
        if score < scores[place] or (score == scores[place] and key[row] & _HASH < key[forms[place]] & _HASH):
            break
        if place + 1 < len(forms):
            forms[place + 1], scores[place + 1], matches[place + 1] = forms[place], scores[place], matches[place]
        forms[place], scores[place], matches[place] = row, score, matched
