"""Checks for engines."""

from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.peptides import Peptides
from metasearch.host.kinds.engine import Engine, Installation, SearchJob
from metasearch.model.hits import Hits
from metasearch.model.precursors import fits_precursor
from metasearch.model.spectra import Spectra
from metasearch.preparing.database.mapping import locate
from metasearch.searching.engines import ChosenEngine
from metasearch.searching.execution import execute
from metasearch.searching.pieces import numbered_table
from metasearch.testing.sample import SEARCH, Sample, simulated_sample
from metasearch.testing.verdict import checking, require

_TIMEOUT_SECONDS = 600


def sample_job(folder: Path) -> SearchJob:
    """Return a search job of 400 simulated spectra and 120 proteins, for tests of your own."""
    sample = simulated_sample()
    return SearchJob(
        folder=Path(folder), spectra=sample.spectra, charges=sample.charges, proteins=sample.proteins, search=SEARCH
    )


def check_engine(plugin: type[Engine] | Engine) -> None:
    """Check an engine on simulated spectra, and raise ConformanceError if it fails.

    Its hits must have the right spectra, masses and ranks, and must not depend on what other spectra are in the job.
    """
    with checking("engine", plugin) as engine:
        installation = engine.detect()
        require(isinstance(installation, Installation), "is not detected: detect() must return an Installation")
        chosen, sample = ChosenEngine(engine.name, engine, installation, SEARCH, ()), simulated_sample()
        hits = _search(chosen, sample, np.arange(len(sample.spectra)), threads=1)
        if engine.own_database:
            return  # it cannot know the sample's proteins, so only the shape of its answer is checked
        require(len(hits.table), "finds nothing in the sample")
        peptides = Peptides.parse(hits.table["peptidoform"])
        _check_peptides(hits.table, peptides, sample)
        _check_ranking(hits, peptides, sample)
        some = np.arange(len(sample.spectra))[::-2]
        require(
            _same(hits.table[hits.table["spectrum"].isin(some)], _search(chosen, sample, some, threads=2).table),
            "gives a spectrum other hits when the job has other spectra or more threads, so it cannot be cached",
        )


def _search(chosen: ChosenEngine, sample: Sample, rows: Array, threads: int) -> Hits:
    taken, charges = sample.spectra.take(rows), sample.charges[rows]
    table = numbered_table(taken.table["precursor_mz"].to_numpy(), taken.table["retention_time"].to_numpy(), charges)
    inputs = Spectra(table, taken.mz, taken.intensity, taken.offsets), charges, sample.proteins
    hits = execute(chosen, lambda: inputs, threads, _TIMEOUT_SECONDS, lambda: False)
    return Hits(hits.table.assign(spectrum=rows[hits.table["spectrum"].to_numpy()]), hits.scores)


def _check_peptides(table: pd.DataFrame, peptides: Peptides, sample: Sample) -> None:
    def example(mask: Array) -> str:
        return str(table["peptidoform"].iloc[int(np.argmax(mask))])

    stray = ~np.isin(np.arange(len(table)), locate(peptides, sample.proteins).peptide)
    require(not stray.any(), f"reports {example(stray)}, which is in none of job.proteins")
    fixed = SEARCH.fixed_mods[0]
    bare = peptides.sum_over_residues((peptides.residues == ord("C")) & (abs(peptides.deltas - fixed.mass) > 0.01)) > 0
    require(not bare.any(), f"leaves the fixed modification {fixed} out of {example(bare)}")
    mass, precursor_mz = peptides.masses(), sample.spectra.table["precursor_mz"].to_numpy()[table["spectrum"]]
    off = ~fits_precursor(precursor_mz, table["charge"].to_numpy(), mass, SEARCH)
    require(
        not off.any(),
        f"reports {off.sum()} of {len(off)} hits, such as {example(off)}, whose mass does not fit their precursor. "
        "`spectrum` is the row in job.spectra, from 0",
    )


def _check_ranking(hits: Hits, peptides: Peptides, sample: Sample) -> None:
    table, main = hits.table, hits.scores[0]
    require(table["rank"].max() <= SEARCH.ranks, "returns more ranks than job.search.ranks")
    require(not table.duplicated(["spectrum", "peptidoform"]).any(), "gives a spectrum the same peptidoform twice")
    score = main.oriented(table[main.name].to_numpy())
    require(np.isfinite(score).all(), f"gives values of its main score, {main.name}, that are not finite")
    truth = sample.peptides.sequences().str.replace("I", "L").to_numpy()[table["spectrum"]]
    right = peptides.sequences().str.replace("I", "L").to_numpy() == truth
    found = table["spectrum"][right & (table["rank"] == 1)].nunique()
    require(found >= sample.findable.sum() / 2, f"ranks the true peptide first for {found} of {sample.findable.sum()}")
    require(
        right.all() or np.median(score[right]) > np.median(score[~right]),
        f"scores wrong hits above right ones: is the kind of {main.name} really '{main.kind}'?",
    )


def _same(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    first, second = (table.sort_values(["spectrum", "peptidoform"], ignore_index=True) for table in (first, second))
    return bool(first.equals(second))
