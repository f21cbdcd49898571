"""Fragment intensities, predicted by a model that starts from a fitted prior and adapts to the run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from metasearch.plugin import Array, Candidates, Columns, Need, NotApplicable, TrainedFeature
from metasearch.plugin.arrays import robust_spread
from metasearch_plugins.features.intensities.kinds import MAIN_KINDS, PLAIN_KINDS
from metasearch_plugins.features.intensities.listing import ABSENT, CIRCUMSTANCES, Ions, list_ions
from metasearch_plugins.features.intensities.network import Network, describe_bonds, log_shares
from metasearch_plugins.features.intensities.odds import REAL, Odds, adapted, evidence_of, expect
from metasearch_plugins.features.intensities.prior import shipped_prior
from metasearch_plugins.features.peaks import TIERS, Batch, Matches
from metasearch_plugins.matching import is_high_resolution

_MOST_MATCHES = 1000
_MATCHES_TO_TELL_THE_INSTRUMENT = 50
_FEWEST_PEAKS = 30
_STEP = 0.1
_CAUTION = np.array([30.0 if name in ("before", "after") else 5.0 for name in CIRCUMSTANCES])
_STRAY_ERRORS = 0.15


class MassErrors(NamedTuple):
    """Those of real fragments."""

    line: Array
    """The mean, as an intercept and a slope in m/z."""
    spread: Array
    """By tier, at m/z 500."""
    growth: float

    @classmethod
    def fit(cls, mz: Array, error: Array, tier: Array, growth: float) -> "MassErrors":
        scale = 1 + growth * (mz - 500) / 750
        design = np.column_stack([np.ones(len(mz)), mz]) / scale[:, None]
        line = np.linalg.lstsq(design, error / scale, rcond=None)[0]
        residual = error / scale - design @ line
        by_tier = [residual[tier == each] for each in range(TIERS)]
        spreads = [robust_spread(own if len(own) > _FEWEST_PEAKS else residual) for own in by_tier]
        return cls(line, np.maximum(spreads, 2e-4), growth)

    def ratio(self, mz: Array, error: Array, tier: Array, width: Array) -> Array:
        """The density of each error for a real fragment (Student's t), over that for a chance match within ±width."""
        spread = self.spread[tier] * (1 + self.growth * (mz - 500) / 750)
        z = (error - self.line[0] - self.line[1] * mz) / spread
        return _STRAY_ERRORS + (1 - _STRAY_ERRORS) * 2 * width / spread * 0.375 * (1 + z * z / 4) ** -2.5


@dataclass(frozen=True)
class IntensityModel:
    network: Network
    odds: Odds
    in_trap: bool = False
    """Whether spectra not marked as HCD were excited in an ion trap. Beam-type instruments write CID too."""
    errors: MassErrors | None = None

    def ions(self, matches: Matches) -> Iterator[tuple[Batch, Ions]]:
        in_trap = self.in_trap & ~np.isin(matches.activations(), ("HCD", "EThcD"))
        for batch in matches.batches():
            own, in_trap = np.split(in_trap, [len(batch.charge)])
            yield batch, list_ions(batch, log_shares(self.network, describe_bonds(batch, own), batch.offsets))

    def columns(self, matches: Matches) -> dict[str, Array]:
        parts = [self._judge(batch, ions) for batch, ions in self.ions(matches)]
        return {name: np.concatenate([part[name] for part in parts], dtype=np.float32) for name in parts[0]}

    def _judge(self, batch: Batch, ions: Ions) -> dict[str, Array]:
        rows, expected, met = len(batch.charge), expect(self.odds, ions), np.flatnonzero(ions.tier != ABSENT)
        mz, ratio, accuracy = ions.mz[met], expected.ratio[met], np.ones(len(met))
        if self.errors:
            width = mz * batch.peaks.ppm * 1e-6 + batch.peaks.daltons
            accuracy = self.errors.ratio(mz, ions.error[met], ions.tier[met], width)
        gain = np.log1p(ratio * accuracy)
        columns = evidence_of(ions.row[met], ions.kind[met], gain - expected.cost[met], rows)
        bounds = np.searchsorted(ions.row, np.arange(rows + 1, dtype=np.int32))
        has_ions = np.diff(bounds) > 0

        def by_row(values: Array) -> Array:
            sums = np.zeros(rows)
            sums[has_ions] = np.add.reduceat(values, bounds[:-1][has_ions], dtype=np.float32)
            return sums

        unseen = by_row(expected.cost * (ions.tier == ABSENT))
        whole, main = sum(columns.values()) - unseen, ions.kind < MAIN_KINDS
        p, o = expected.height * main, ions.height * main
        n, sum_p, sum_o, sum_pp, sum_oo, sum_po = map(by_row, (main, p, o, p * p, o * o, p * o))
        variances = np.maximum((n * sum_pp - sum_p**2) * (n * sum_oo - sum_o**2), 0.0)
        return columns | {
            "expected_but_unseen": unseen,
            "mass_accuracy": np.bincount(ions.row[met], gain - np.log1p(ratio), rows),
            "likelihood_ratio": whole,
            "likelihood_ratio_per_bond": whole / np.maximum(np.diff(batch.offsets), 1),
            "cosine": sum_po / np.sqrt(sum_pp * sum_oo + 1e-12),
            "correlation": (n * sum_po - sum_p * sum_o) / np.sqrt(variances + 1e-12),
        }


class PredictedIntensity(TrainedFeature):
    """How well the spectrum fits the fragment intensities that a prior, adapted to this data, predicts."""

    name = "predicted-intensity"
    by_block = True
    needs = frozenset({Need.PEAKS})

    def fit(self, confident: Candidates, rng: np.random.Generator) -> Callable[[Candidates], Columns]:
        one_each = confident.table.drop_duplicates(["peptidoform", "charge"]).index.to_numpy()
        model = adapt(Matches.of(confident).take(rng.permutation(one_each)[:_MOST_MATCHES]), rng)
        return lambda candidates: model.columns(Matches.of(candidates))


def adapt(right: Matches, rng: np.random.Generator) -> IntensityModel:
    """The prior, moved towards matches that are taken to be right."""
    prior, sharp = shipped_prior(), is_high_resolution(right.search)
    beam = IntensityModel(prior.network, prior.high_resolution if sharp else prior.low_resolution)
    few = right.take(np.arange(min(len(right), _MATCHES_TO_TELL_THE_INSTRUMENT)))
    model = max(beam, replace(beam, in_trap=True), key=lambda each: each.columns(few)["likelihood_ratio"].sum())

    ions = Ions(*map(np.concatenate, zip(*(ions for _, ions in model.ions(right)), strict=True)))
    plain = np.flatnonzero((ions.tier != ABSENT) & np.isin(ions.kind, PLAIN_KINDS))
    if len(plain) < _FEWEST_PEAKS:
        raise NotApplicable("the confident matches explain too few peaks; check the fragment tolerance")
    errors = MassErrors.fit(ions.mz[plain], ions.error[plain], ions.tier[plain], float(sharp))
    odds = adapted(model.odds, ions, REAL, rng.permutation(len(ions.kind)), _STEP, _CAUTION)
    return replace(model, odds=odds, errors=errors)
