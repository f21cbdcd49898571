"""The candidates of all the passes as one table, over one list of sequences and proteins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from metasearch.arrays import Array, offsets_from
from metasearch.chemistry.masses import ISOTOPE_STEP
from metasearch.model.candidates import Candidates
from metasearch.model.precursors import fits_precursor, isotope_errors, mass_differences
from metasearch.passes.best_matches import BestMatches
from metasearch.rescoring.merging.merge import Merged
from metasearch.rescoring.merging.peptide_hashes import peptide_hashes
from metasearch.rescoring.merging.protein_origins import ProteinOrigins


@dataclass(frozen=True)
class Pooled:
    """One block's candidates from all the passes, with the score of each and the rows of the winners."""

    merged: Merged
    """The candidates. Their table also has the columns `pass`, `votes` and `is_coisolated`."""
    scores: Array
    winners: Array


def pool_passes(best: BestMatches, as_log_odds: bool) -> Pooled:
    """Join the candidates of all the passes over one block.

    The scores are log odds if `as_log_odds` is set, and otherwise the combiner's own. The latter can be compared only
    if one model scored the whole experiment.
    """
    passes, winners = best.passes, best.winners
    candidates = Candidates.concatenate([each.merged.candidates for each in passes])
    starts = offsets_from(np.array([len(each.scores) for each in passes]))
    rows = starts[winners["pass_number"]] + winners["row"].to_numpy()
    further = np.repeat([each.further for each in passes], np.diff(starts))
    candidates = _with_precursors(candidates, further, rows[np.lexsort((-winners["log_odds"], winners["pass_number"]))])
    scores = np.concatenate([each.log_odds if as_log_odds else each.scores for each in passes])
    if len(passes) == 1:
        return Pooled(replace(passes[0].merged, candidates=candidates), scores, rows)
    sequence, origins = _shared_origins([each.merged for each in passes])
    return Pooled(Merged(candidates, sequence, origins), scores, rows)


def _with_precursors(candidates: Candidates, further: Array, winners: Array) -> Candidates:
    """Add the column `is_coisolated`, and correct the mass errors to agree with it.

    The precursor that the file states for a spectrum belongs to the first of its `winners` that fits it. The other
    winners are co-isolated peptides. `further` marks the candidates of passes that look for further peptides.
    """
    table = candidates.table.assign(is_coisolated=further)
    if not further.any():
        return replace(candidates, table=table)
    mz, stated_charges = candidates.per_spectrum("precursor_mz")[winners], candidates.per_spectrum("charges")[winners]
    charge, mass = candidates["charge"][winners], candidates["mass"][winners]
    fits = fits_precursor(mz, charge, mass, candidates.search) & (
        (stated_charges == 0) | (stated_charges >> charge & 1 > 0)
    )
    claims = np.flatnonzero(fits | ~further[winners])
    owners = claims[np.unique(candidates["spectrum"][winners[claims]], return_index=True)[1]]
    table["is_coisolated"] = ~np.isin(np.arange(len(table)), winners[owners]) & (
        further | np.isin(table.index, winners)
    )
    table.loc[table["is_coisolated"], ["mass_error", "isotope_error"]] = np.nan, 0
    moved = owners[further[winners[owners]]]
    difference = mass_differences(mz[moved], charge[moved], mass[moved])
    steps = isotope_errors(difference, mass[moved], candidates.search)
    table.loc[winners[moved], "isotope_error"] = steps
    table.loc[winners[moved], "mass_error"] = difference - steps * ISOTOPE_STEP
    return replace(candidates, table=table)


def _shared_origins(parts: Sequence[Merged]) -> tuple[Array, ProteinOrigins]:
    """Join the passes' protein origins, and return each candidate's row in them, and the joined origins.

    A sequence that several passes found keeps the proteins that the earliest of them gave it.
    """
    starts = offsets_from(np.array([len(part.origins.kind) for part in parts]))
    listed = np.concatenate([part.sequence + start for part, start in zip(parts, starts, strict=False)])
    hashes = np.concatenate([peptide_hashes(part.candidates.peptides)[0] for part in parts])
    _, earliest, same = np.unique(hashes, return_index=True, return_inverse=True)
    return listed[earliest][same], ProteinOrigins.concatenate([part.origins for part in parts])
