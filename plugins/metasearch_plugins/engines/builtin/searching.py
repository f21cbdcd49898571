"""One search: index the peptides, rank them for each spectrum, and tabulate the hits."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from metasearch.plugin import ISOTOPE_STEP, PROTON, Array, EngineError, Hits, Score, SearchJob
from metasearch.plugin.arrays import batches
from metasearch.plugin.ions import breakage_of
from metasearch_plugins.engines.builtin.forms import Chemistry, chemistry_of, spell
from metasearch_plugins.engines.builtin.index import PeptideIndex
from metasearch_plugins.engines.builtin.index_reuse import RecentIndexes
from metasearch_plugins.engines.builtin.peaks import queries_of
from metasearch_plugins.engines.builtin.ranking import Ranking, rank_candidates
from metasearch_plugins.engines.builtin.significance import e_values
from metasearch_plugins.engines.builtin.weights import shipped_tables
from metasearch_plugins.matching import is_high_resolution

SCORES = (
    Score("evalue", "evalue"),
    Score("log_odds"),
    Score("z_score"),
    Score("lead"),
    Score("matched_ions"),
    Score("log_candidates", "plain"),
)
_BATCH = 128


def search(job: SearchJob) -> Hits:
    deadline = time.monotonic() + (job.timeout or np.inf)
    chemistry, tables = chemistry_of(job.search), shipped_tables(is_high_resolution(job.search))
    charges, breakage = np.array(job.charges, np.int64), breakage_of(job.spectra.table["activation"])
    low, high = _mass_windows(job)
    ranks = job.search.ranks + 1
    ranking = Ranking.empty(len(charges), ranks)

    def rank_batch(rows: Array) -> None:
        if time.monotonic() > deadline:
            raise EngineError(f"the builtin engine did not finish within the time-out of {job.timeout:g} s")
        if job.cancelled():
            raise EngineError("the search was cancelled")
        queries = queries_of(job.spectra, rows, charges[rows], breakage[rows], job.search)
        part = rank_candidates(queries, first[rows], after[rows], index, chemistry, tables, ranks)
        for whole, piece in zip(ranking, part, strict=True):
            whole[rows] = piece

    with ThreadPoolExecutor(job.threads) as pool:
        index = job.cache.setdefault("builtin", RecentIndexes()).index_for(job.proteins, job.search, low, high, pool)
        first, after = index.positions(low), index.positions(high)
        candidates = (after - first).sum(axis=1)
        by_mass = np.argsort(low[:, 0])  # neighbours share candidates
        by_mass = by_mass[candidates[by_mass] > 0]
        parts = batches(by_mass, _BATCH)
        for done, _ in enumerate(pool.map(rank_batch, parts), 1):
            job.report(done / len(parts))
    return Hits(_tabulate(ranking, charges, candidates, index, chemistry), SCORES)


def _mass_windows(job: SearchJob) -> tuple[Array, Array]:
    """By spectrum and isotope error, smallest error first. Where windows overlap, the smaller error keeps the part."""
    observed = np.nan_to_num((job.spectra.table["precursor_mz"].to_numpy() - PROTON) * job.charges)
    errors = sorted(set(job.search.isotope_errors), key=abs)
    centres = observed[:, None] - ISOTOPE_STEP * np.array(errors)
    width = job.search.precursor_tol.in_daltons(np.abs(observed))[:, None]
    low, high = centres - width, centres + width
    for later, error in enumerate(errors):
        for earlier in range(later):
            if error > errors[earlier]:
                high[:, later] = np.minimum(high[:, later], centres[:, earlier] - width[:, 0])
            else:
                low[:, later] = np.maximum(low[:, later], centres[:, earlier] + width[:, 0])
    return low, np.maximum(low, high)


def _tabulate(
    ranking: Ranking, charges: Array, candidates: Array, index: PeptideIndex, chemistry: Chemistry
) -> pd.DataFrame:
    spectrum, place = np.nonzero(ranking.form[:, :-1] >= 0)
    score = ranking.score[spectrum, place]
    mean, spread = ranking.null[spectrum].T
    rival = ranking.score[spectrum, (place == 0).astype(np.int64)]
    rival = np.where(np.isfinite(rival), rival, mean)
    return pd.DataFrame(
        {
            "spectrum": spectrum,
            "charge": charges[spectrum],
            "rank": place + 1,
            "peptidoform": spell(index.forms, chemistry, ranking.form[spectrum, place]).proforma(),
            "evalue": e_values((score - mean) / spread, candidates[spectrum]),
            "log_odds": score,
            "z_score": (score - mean) / spread,
            "lead": score - rival,
            "matched_ions": ranking.matched[spectrum, place],
            "log_candidates": np.log10(candidates[spectrum]),
        }
    )
