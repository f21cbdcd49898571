"""An engine that returns random peptides of the right mass, so that it is of no use."""

import numpy as np
import pandas as pd

from metasearch.plugin import (
    PROTON,
    RESIDUE_MASS,
    WATER,
    Engine,
    Hits,
    Installation,
    Score,
    SearchJob,
    digest,
    hookimpl,
    peptidoform,
    residue_mask,
)


class RandomEngine(Engine):
    """Picks candidates and scores at random."""

    name = "random"
    by_default = False

    def detect(self) -> Installation:
        return Installation("1")

    def search(self, job: SearchJob) -> Hits:
        search, residues = job.search, job.proteins.residues
        shift = np.zeros(256)
        for modification in search.fixed_mods:
            shift[residue_mask(modification.residues)] += modification.mass
        n_term = sum(each.mass for each in search.fixed_mods if each.terminus == "N")
        starts, lengths = digest(job.proteins, search)
        # A residue of unknown mass puts its peptides out of reach.
        running = np.concatenate([[0], np.cumsum(np.nan_to_num(RESIDUE_MASS + shift, nan=1e5)[residues])])
        masses = running[starts + lengths] - running[starts] + WATER + n_term
        order = np.argsort(masses, kind="stable")
        observed = (job.spectra.table["precursor_mz"].to_numpy() - PROTON) * job.charges
        width = search.precursor_tol.in_daltons(observed)
        low, high = np.searchsorted(masses[order], [observed - width, observed + width])
        rng, rows = np.random.default_rng(0), []
        for spectrum, charge in enumerate(job.charges):
            picks = rng.permutation(order[low[spectrum] : high[spectrum]])[: search.ranks]
            for rank, (pick, score) in enumerate(zip(picks, -np.sort(-rng.random(len(picks))), strict=True), 1):
                codes = residues[starts[pick] : starts[pick] + lengths[pick]]
                form = peptidoform(codes.tobytes().decode(), dict(enumerate(shift[codes])), n_term)
                rows.append((spectrum, charge, rank, form, score))
        return Hits(
            pd.DataFrame(rows, columns=["spectrum", "charge", "rank", "peptidoform", "score"]), (Score("score"),)
        )


@hookimpl
def register_engines() -> list[type[Engine]]:
    return [RandomEngine]
