"""The check that no feature column leaks the decoy label.

Poor matches are nearly all wrong, so among them a fair column has the same distribution for targets and for decoys.
"""

from dataclasses import dataclass

import numpy as np

from metasearch.arrays import Array
from metasearch.model.candidates import Candidates
from metasearch.model.competition import best_of_each
from metasearch.notices import Notify

_POOR_QUANTILE = 0.75
_FOUND_FDR = 0.05
_BALANCED = 0.7
_MOST_ROWS = 40_000
# By chance, Kuiper's statistic exceeds this multiple of sqrt(1 / targets + 1 / decoys) once in twenty million columns.
_CHANCE = 3.25
# This much difference is always allowed: a few poor matches are right, and in a large run that alone would be
# significant.
_TOLERATED = 0.05


@dataclass(frozen=True)
class PoorMatches:
    """The rows of the poorly scoring target candidates and decoy candidates, with one row for each peptide."""

    targets: Array
    decoys: Array

    @classmethod
    def among(cls, candidates: Candidates) -> "PoorMatches":
        """Select the poor matches among the candidates.

        Only the engines' scores are used, because a score learnt from an unfair column would itself separate targets
        from decoys. Peptides that were identified are left out, and so are their decoy twins: those have the mass and
        composition of something that is in the sample, which no wrong target has.
        """
        is_decoy, group = candidates["is_decoy"], candidates["twin_group"]
        poor, found = np.ones(len(candidates), np.bool_), np.zeros(group.max(initial=0) + 1, np.bool_)
        for engine in candidates.engines:
            scores = candidates.main_score(engine)
            if len(of_decoys := scores[is_decoy & np.isfinite(scores)]):
                poor &= ~(scores > np.quantile(of_decoys, _POOR_QUANTILE))
                found[group[candidates.q_values(scores) <= _FOUND_FDR]] = True
        # If a file lists only each spectrum's best target and best decoy, a spectrum with a good match has a poor decoy
        # but no poor target. Such spectra are then left out.
        beside_good = poor & np.isin(candidates["spectrum"], candidates["spectrum"][~poor])
        if np.sum(beside_good & ~is_decoy) < _BALANCED * np.sum(beside_good & is_decoy):
            poor &= ~beside_good
        rows = np.flatnonzero(poor & ~found[group])
        tiebreak = candidates["tiebreak"]
        rows = rows[best_of_each(2 * group[rows] + is_decoy[rows], np.zeros(len(rows)), tiebreak[rows])]
        rows = np.sort(rows[:: len(rows) // _MOST_ROWS + 1 | 1])
        return cls(rows[~is_decoy[rows]], rows[is_decoy[rows]])

    @property
    def limit(self) -> float:
        """The largest `difference` that a fair column may show."""
        return float(_TOLERATED + _CHANCE * np.sqrt(1 / max(len(self.targets), 1) + 1 / max(len(self.decoys), 1)))

    def difference(self, values: Array) -> float:
        """Return Kuiper's statistic: the largest difference between the targets' and decoys' shares in any range of
        values."""
        targets, decoys = np.sort(values[self.targets]), np.sort(values[self.decoys])
        if not len(targets) or not len(decoys):
            return 0.0
        steps = np.concatenate([targets, decoys])
        below = [np.searchsorted(side, steps, "right") / len(side) for side in (targets, decoys)]
        return float(np.ptp(below[0] - below[1]))

    def fair_columns(self, plugin: str, columns: dict[str, Array], notify: Notify) -> dict[str, Array]:
        """Return `columns` without those that tell targets from decoys, and name those in a notice."""
        unfair = [name for name, values in columns.items() if self.difference(values) > self.limit]
        if unfair:
            names = ", ".join(f"'{name.removeprefix(f'{plugin}:')}'" for name in unfair)
            notify(
                f"The feature {plugin} tells targets from decoys even among poor matches, which would understate the "
                f"error rate. {'Its column' if len(unfair) == 1 else 'Its columns'} {names} "
                f"{'is' if len(unfair) == 1 else 'are'} left out."
            )
        return {name: values for name, values in columns.items() if name not in unfair}
