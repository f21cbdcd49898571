"""One search: index the peptides, rank them for each spectrum, and tabulate the hits."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from metasearch.plugin import ISOTOPE_STEP, PROTON, Array, EngineError, Hits, Peptides, Score, SearchJob
from metasearch_plugins.engines.builtin.forms import Chemistry, chemistry_of, spell
from metasearch_plugins.engines.builtin.index import PeptideIndex, build_index
from metasearch_plugins.engines.builtin.peaks import strongest_peaks
from metasearch_plugins.engines.builtin.ranking import Queries, Ranking, rank_candidates
from metasearch_plugins.engines.builtin.significance import e_values
from metasearch_plugins.matching import new_peak_index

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
    chemistry = chemistry_of(job.search)
    tolerance = job.search.fragment_tol.ppm, job.search.fragment_tol.daltons
    precursor_mz, charges = job.spectra.table["precursor_mz"].to_numpy(), np.array(job.charges, np.int64)
    low, high = _mass_windows(job)
    ranking = Ranking.empty(len(charges), job.search.ranks + 1)

    def rank_batch(rows: Array) -> None:
        if time.monotonic() > deadline:
            raise EngineError(f"the builtin engine did not finish within the time-out of {job.timeout:g} s")
        if not job.folder.exists():
            raise EngineError("the search was cancelled")
        spectra = job.spectra.take(rows)
        mz, intensity, rank, offsets = strongest_peaks(
            spectra.mz, spectra.intensity, spectra.offsets, precursor_mz[rows]
        )
        queries = Queries(mz, intensity, rank, offsets, charges[rows], first[rows], after[rows])
        part = Ranking.empty(len(rows), job.search.ranks + 1)
        tables = (index.forms, index.key, index.missed, chemistry)
        rank_candidates(queries, *tables, *tolerance, *new_peak_index(*tolerance), part)
        for whole, piece in zip(ranking, part, strict=True):
            whole[rows] = piece

    with ThreadPoolExecutor(job.threads) as pool:
        index = build_index(job.proteins, job.search, chemistry, low, high, pool)
        first, after = index.positions(low), index.positions(high)
        by_mass = np.argsort(low[:, 0])  # neighbours share candidates, which are then in the processor's cache
        list(pool.map(rank_batch, np.split(by_mass, range(_BATCH, len(by_mass), _BATCH))))
    return Hits(_tabulate(ranking, charges, (after - first).sum(axis=1), index, chemistry), SCORES)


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
            "peptidoform": Peptides(*spell(index.forms, chemistry, ranking.form[spectrum, place])).proforma(),
            "evalue": e_values((score - mean) / spread, candidates[spectrum]),
            "log_odds": score,
            "z_score": (score - mean) / spread,
            "lead": score - rival,
            "matched_ions": ranking.matched[spectrum, place],
            "log_candidates": np.log10(candidates[spectrum]),
        }
    )
