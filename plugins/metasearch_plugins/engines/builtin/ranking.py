"""The best candidates of each spectrum."""

from typing import NamedTuple

import numpy as np

from metasearch.plugin import Array, kernel
from metasearch_plugins.engines.builtin import weights
from metasearch_plugins.engines.builtin.forms import SITE_BITS, SITES, Chemistry, Forms, spell
from metasearch_plugins.engines.builtin.peaks import peak_worth
from metasearch_plugins.engines.builtin.scoring import score_peptides
from metasearch_plugins.engines.builtin.shortlist import rough_gains, shortlist
from metasearch_plugins.engines.builtin.significance import NULL_SIZE, describe_null, shuffles
from metasearch_plugins.matching import clear_peaks, index_peaks

_SHORTLIST = 60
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
    """By spectrum: what `describe_null` says."""

    @classmethod
    def empty(cls, spectra: int, ranks: int) -> "Ranking":
        shape = (spectra, ranks)
        return cls(np.full(shape, -1), np.full(shape, -np.inf), np.zeros(shape, np.int64), np.ones((spectra, 2)))


@kernel
def rank_candidates(
    queries: Queries,
    forms: Forms,
    key: Array,
    missed: Array,
    chemistry: Chemistry,
    ppm: float,
    daltons: float,
    index: Array,
    bins_per_mz: float,
    ranking: Ranking,
) -> None:
    listed = _SHORTLIST + 2 * ranking.form.shape[1]
    for spectrum in range(len(queries.charge)):
        peaks = slice(queries.offsets[spectrum], queries.offsets[spectrum + 1])
        mz, intensity, charge = queries.mz[peaks], queries.intensity[peaks], queries.charge[spectrum]
        rows, prior = _candidates(queries.first[spectrum], queries.after[spectrum], forms.code, missed)
        if len(mz) == 0 or len(rows) == 0:
            continue
        worth = peak_worth(mz, intensity, queries.rank[peaks], charge, ppm, daltons)
        # The null is an even sample of the candidates, and comes first.
        sampled = min(len(rows), NULL_SIZE)
        chosen, count = np.empty(sampled + listed, np.int64), sampled
        for i in range(sampled):
            chosen[i] = i * len(rows) // sampled
        if len(rows) > sampled:
            gains, scale = rough_gains(mz, worth, charge, ppm, daltons)
            for candidate in shortlist(forms, key, chemistry, rows, prior, gains, scale, listed):
                nearest = min((candidate * sampled + len(rows) - 1) // len(rows), sampled - 1)
                if chosen[nearest] != candidate:
                    chosen[count] = candidate
                    count += 1
        rows, prior = rows[chosen[:count]], prior[chosen[:count]]

        index_peaks(index, bins_per_mz, mz, intensity, ppm, daltons)
        peptides = spell(forms, chemistry, rows)
        scores, matched = score_peptides(peptides, charge, mz, worth, index, bins_per_mz, ppm, daltons)
        shuffled = shuffles(peptides, NULL_SIZE - sampled, key[rows[0]])
        padding, _ = score_peptides(shuffled, charge, mz, worth, index, bins_per_mz, ppm, daltons)
        clear_peaks(index, bins_per_mz, mz, ppm, daltons)
        for i in range(count):
            _insert(ranking, spectrum, key, rows[i], scores[i] + prior[i], matched[i])
        null = np.empty(NULL_SIZE, np.float64)
        for i in range(NULL_SIZE):
            null[i] = (scores[i] if i < sampled else padding[i - sampled]) + prior[i % sampled]
        describe_null(null, ranking.score[spectrum, 0], ranking.null[spectrum])


@kernel
def _candidates(first: Array, after: Array, code: Array, missed: Array) -> tuple[Array, Array]:
    """Their rows in the index, and the log of how likely each is before the fragments are seen."""
    count = 0
    for window in range(len(first)):
        count += after[window] - first[window]
    rows, prior = np.empty(count, np.int64), np.empty(count, np.float64)
    count = 0
    for window in range(len(first)):
        for row in range(first[window], after[window]):
            rows[count], prior[count] = (
                row,
                weights.MISSED_CLEAVAGE * missed[row] + weights.ISOTOPE_ERROR * (window > 0),
            )
            sites = code[row] & SITES
            while sites:
                prior[count] += weights.VARIABLE_MODIFICATION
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
