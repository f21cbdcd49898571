"""How many peptidoforms a search has, and what they weigh, estimated without making them."""

from dataclasses import dataclass

import numpy as np

from metasearch.arrays import Array
from metasearch.chemistry.masses import ISOTOPE_STEP, RESIDUE_MASS, WATER, residue_mask
from metasearch.chemistry.modification import Modification
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings
from metasearch.preparing.database.digestion import digest

_SAMPLE_RESIDUES = {"full": 200_000, "semi": 50_000, "none": 20_000}
_FEWEST_PROTEINS = 20
_SAMPLE_FORMS = 10_000
_MARGIN_DALTONS = 0.01
"""This is added to the precursor tolerance, because engines that filter peptides by mass do so in bins."""


@dataclass(frozen=True)
class SearchSpace:
    """The estimated size of a search. A sequence is counted each time that it occurs, so this errs on the high side."""

    peptides: int
    peptidoforms: int
    masses: Array
    """The masses of a random sample of the peptidoforms, in ascending order."""

    def within_reach(self, precursor_masses: Array, search: SearchSettings) -> Array:
        """Return whether each of `masses` fits any of these precursor masses, which must be corrected for their
        offset."""
        observed = precursor_masses[:, None]
        centres = observed - ISOTOPE_STEP * np.array(search.isotope_errors)
        reach = search.precursor_tol.in_daltons(observed) + _MARGIN_DALTONS
        opens, closes = (
            np.bincount(np.searchsorted(self.masses, edge.ravel()), minlength=len(self.masses) + 1)
            for edge in (centres - reach, centres + reach)
        )
        return np.cumsum(opens - closes)[:-1] > 0


def estimate_space(proteins: Proteins, search: SearchSettings) -> SearchSpace:
    """Estimate the size of a search by digesting a sample of the proteins. The sample is the same every time."""
    rng = np.random.default_rng(0)
    order = rng.permutation(len(proteins))
    enough = np.searchsorted(np.cumsum(proteins.lengths[order]), _SAMPLE_RESIDUES[search.specificity]) + 1
    sample = proteins.take(order[: max(int(enough), _FEWEST_PROTEINS)])
    starts, lengths = digest(sample, search)
    if not len(starts):
        return SearchSpace(0, 0, np.zeros(0))
    ends = starts + lengths
    sites = sum((_sites(mod, sample, starts, ends) for mod in search.variable_mods), np.zeros(len(starts)))
    ways = [np.ones(len(starts))]
    for placed in range(search.max_variable_mods):
        ways.append(ways[-1] * (sites - placed) / (placed + 1))  # "sites choose placed + 1"
    running = np.cumsum(np.concatenate(ways))
    mod_counts, rows = np.divmod(np.searchsorted(running, rng.random(_SAMPLE_FORMS) * running[-1]), len(starts))
    masses = _masses(sample, starts[rows], ends[rows], mod_counts, search, rng)
    scale = len(proteins.residues) / len(sample.residues)
    return SearchSpace(round(len(starts) * scale), round(running[-1] * scale), np.sort(masses))


def _sites(modification: Modification, proteins: Proteins, starts: Array, ends: Array) -> Array:
    fits = residue_mask(modification.residues)[proteins.residues] | (not modification.residues)
    if modification.terminus is None:
        return _sums(fits, starts, ends)
    edge, residue = (starts, starts) if modification.terminus == "N" else (ends, ends - 1)
    return fits[residue] & (np.isin(edge, proteins.offsets) if modification.protein_terminal else True)


def _masses(
    proteins: Proteins, starts: Array, ends: Array, mod_counts: Array, search: SearchSettings, rng: np.random.Generator
) -> Array:
    """Return a mass for each peptide, with the fixed modifications and with `mod_counts` variable ones.

    The variable ones are drawn at random, in proportion to the number of sites that the peptide has for each.
    """
    masses = WATER + _sums(np.nan_to_num(RESIDUE_MASS)[proteins.residues], starts, ends)
    for modification in search.fixed_mods:
        masses += modification.mass * _sites(modification, proteins, starts, ends)
    if search.variable_mods:
        running = np.cumsum([_sites(mod, proteins, starts, ends) for mod in search.variable_mods], axis=0)
        shifts = np.array([mod.mass for mod in search.variable_mods])
        for placed in range(search.max_variable_mods):
            drawn = (running < rng.random(len(starts)) * running[-1]).sum(axis=0)
            masses += shifts[drawn] * (placed < mod_counts)
    return masses


def _sums(values: Array, starts: Array, ends: Array) -> Array:
    running = np.concatenate([[0], np.cumsum(values)])
    return running[ends] - running[starts]
