"""The best candidates of each spectrum."""

from typing import NamedTuple

import numpy as np

from metasearch.plugin import Array
from metasearch_plugins.engines.builtin.forms import Chemistry, spell
from metasearch_plugins.engines.builtin.index import HASH_BITS, PeptideIndex
from metasearch_plugins.engines.builtin.peaks import PreparedSpectra
from metasearch_plugins.engines.builtin.scoring import score_peptides
from metasearch_plugins.engines.builtin.shortlist import shortlist
from metasearch_plugins.engines.builtin.significance import describe_null, even_sample, shuffle
from metasearch_plugins.engines.builtin.weights import ISOTOPE_ERROR, Tables

SHORTLIST = 36


class Ranking(NamedTuple):
    """By spectrum and rank."""

    form: Array
    """-1 where there are no more candidates."""
    score: Array
    matched: Array
    null: Array
    """By spectrum: the mean and the spread of the scores of wrong peptides."""

    @classmethod
    def empty(cls, spectra: int, ranks: int) -> "Ranking":
        shape = (spectra, ranks)
        return cls(np.full(shape, -1), np.full(shape, -np.inf), np.zeros(shape, np.int64), np.ones((spectra, 2)))


def rank_candidates(
    queries: PreparedSpectra,
    first: Array,
    after: Array,
    index: PeptideIndex,
    chemistry: Chemistry,
    tables: Tables,
    ranks: int,
) -> Ranking:
    """`first` and `after` bound each query's candidates in the index, by isotope error. Each query must have one."""
    listed = shortlist(queries, first, after, index, chemistry, tables, SHORTLIST + 2 * ranks)
    sampled, is_repeat = even_sample(first, after)
    rows = np.hstack([listed, sampled])
    is_tried = (rows >= 0) & (np.diff(queries.peaks.offsets) > 0)[:, None]
    peptides = spell(index.forms, chemistry, rows[is_tried])
    bounds = np.concatenate([[0], np.cumsum(is_tried.sum(axis=1))])
    to_shuffle = np.hstack([np.zeros(listed.shape, np.bool_), is_repeat])[is_tried]
    shuffle(peptides.residues, peptides.offsets, peptides.deltas, bounds, to_shuffle, index.key[sampled[:, 0]])
    scores, matched = np.full(rows.shape, -np.inf), np.zeros(rows.shape, np.int64)
    scores[is_tried], matched[is_tried] = score_peptides(peptides, bounds, queries, tables)
    scores += index.prior[rows] + ISOTOPE_ERROR * ((rows < first[:, :1]) | (rows >= after[:, :1]))

    # Equal scores go by the peptidoform's hash, which is blind to targets and decoys.
    own, null = np.hsplit(scores, [listed.shape[1]])
    order = np.lexsort((index.key[listed] & 2**HASH_BITS - 1, -own))[:, :ranks]
    form, score, matched = (np.take_along_axis(each, order, 1) for each in (np.where(is_tried, rows, -1), own, matched))
    return Ranking(form, score, matched, describe_null(null, score[:, 0]))
