"""One run's reporter ions: which channels are in use, which the analyser tells apart, and their intensities."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from metasearch.plugin import ISOTOPE_STEP, Array
from metasearch.plugin.arrays import robust_spread
from metasearch.plugin.isobaric import Channel
from metasearch.plugin.reading import PeakLists
from metasearch_plugins.reporters.kits import DEUTERATED, Kit, smallest_kit

_WIDEST, _NARROWEST = 0.3, 0.005
_CLEAR_OF_OTHER_IONS = 0.02
FORMS_APART, DEUTERIUM_APART = 0.003, 0.0014
"""The 13C and the 15N form of a channel lie 0.0063 apart, and a deuterated one 0.0029 above another."""
_WIDEST_SPREAD_FOR_FORMS = 0.0015
_FEWEST_TO_CALIBRATE = 5
_LEAST_SHARE_OF_SPECTRA = 0.1
_ON_ITS_PLACE, _SHARE_ON_THEIR_PLACES = 0.001, 0.75
_MOST_IMPURITY, _MOST_RIPPLE = 0.2, 0.1


@dataclass(frozen=True)
class Sight:
    """What some spectra show of a label's channels."""

    in_use: frozenset[Channel]
    parted: float
    """Channels this far apart have peaks of their own. Infinite if no spectrum shows that."""
    blurred: frozenset[int]
    """The nominal masses whose peaks lie on no one channel."""


class Reporters:
    """The reporter region of one run's spectra, recalibrated. `kits` are those that it may have, the smallest first."""

    def __init__(self, peaks: PeakLists, kits: Sequence[Kit]) -> None:
        self._kits = kits
        self.channels = sorted({channel for kit in kits for channel in kit.channels}, key=lambda channel: channel.mz)
        self._peaks = peaks.between(self.channels[0].mz - 1, self.channels[-1].mz + 1)
        self._owner = np.repeat(np.arange(len(peaks)), np.diff(self._peaks.offsets))
        self._heights = np.append(self._peaks.intensity, np.float32(0))
        shift, self._spread = self._calibrate()
        self._mz = self._peaks.mz - shift
        self.sight = self._looked_at()

    def kit(self) -> Kit:
        return smallest_kit(self._kits, self.sight.in_use)

    def intensities(self, channels: Sequence[Channel], narrow: bool, tolerance: float | None = None) -> Array:
        """Spectra by channels: the highest peak within the tolerance, or 0. `narrow` parts N from C."""
        is_deuterated = self.sight.parted < FORMS_APART or self.sight.in_use & set(DEUTERATED)
        apart = DEUTERIUM_APART if is_deuterated else FORMS_APART
        usual = apart if narrow else float(np.clip(5 * self._spread, _NARROWEST, _WIDEST))
        return self._within(channels, min(tolerance, apart) if tolerance and narrow else tolerance or usual)

    def _within(self, channels: Sequence[Channel], width: float) -> Array:
        return self._heights[np.column_stack([self._highest(np.abs(self._mz - each.mz) <= width) for each in channels])]

    def _looked_at(self) -> Sight:
        is_sharp = self._spread <= _WIDEST_SPREAD_FOR_FORMS
        is_near = self._off(self.channels) <= (FORMS_APART + _ON_ITS_PLACE if is_sharp else _WIDEST)
        enough = max(_LEAST_SHARE_OF_SPECTRA * len(np.unique(self._owner[is_near])), 1)
        parted = self._parted(is_near, enough) if is_sharp else np.inf
        ordinary = [channel for channel in self.channels if channel not in DEUTERATED] or self.channels
        blurred = self._blurred(ordinary, is_near, enough) if parted == np.inf else set()
        if not is_sharp:  # only the nominal masses are known
            first = {round(each.mz): each for kit in reversed(self._kits) for each in reversed(kit.channels)}
            in_use = {first[round(channel.mz)] for channel in self._in_use(ordinary, _WIDEST, enough)}
        # Deuterated channels alone lie as far apart as ordinary ones, and between those.
        elif parted < FORMS_APART or (
            parted < np.inf and np.mean(self._off(ordinary)[is_near] > DEUTERIUM_APART) > 0.4
        ):
            in_use = self._in_use(self.channels, DEUTERIUM_APART, enough)
        else:  # a sharp peak between two channels is both of them
            between = {channel for channel in ordinary if round(channel.mz) in blurred}
            in_use = self._in_use(ordinary, FORMS_APART, enough) | between
        return Sight(frozenset(in_use), parted, frozenset(blurred))

    def _parted(self, is_near: Array, enough: float) -> float:
        """A tall peak has faint ripples beside it, which lie where a deuterated channel would."""
        gaps = np.where((np.diff(self._owner) == 0) & is_near[1:] & is_near[:-1], np.diff(self._mz), np.inf)
        ratios = np.abs(np.diff(np.log(self._peaks.intensity.clip(min=1e-9))))
        for half, is_real in (DEUTERIUM_APART, ratios < -np.log(_MOST_RIPPLE)), (FORMS_APART, True):
            if len(np.unique(self._owner[1:][is_real & (np.abs(gaps - 2.1 * half) < _ON_ITS_PLACE)])) >= enough:
                return 2 * half
        return np.inf

    def _blurred(self, channels: Sequence[Channel], is_near: Array, enough: float) -> set[int]:
        places, blurred = np.array([channel.mz for channel in channels]), set()
        for mass in np.unique(np.rint(places)):
            own = self._highest(is_near & (np.rint(self._mz) == mass))
            on_place = np.abs(self._mz[own[own >= 0], None] - places) <= _ON_ITS_PLACE
            if len(on_place) >= enough and on_place.mean(axis=0).max() < _SHARE_ON_THEIR_PLACES:
                blurred.add(int(mass))
        return blurred

    def _off(self, channels: Sequence[Channel]) -> Array:
        return np.abs(self._mz - self._nearest(self._mz, np.array([channel.mz for channel in channels])))

    def _in_use(self, channels: Sequence[Channel], width: float, enough: float) -> set[Channel]:
        """Impurities and ripples put no channel in use."""
        found, places = self._within(channels, width), np.array([channel.mz for channel in channels])
        totals = found.sum(axis=0, dtype=np.float64)
        neighbours = np.abs(np.abs(places[:, None] - places) - ISOTOPE_STEP) < max(width, FORMS_APART + _ON_ITS_PLACE)
        is_used = (totals > _MOST_IMPURITY * (neighbours * totals).max(axis=1)) & ((found > 0).sum(axis=0) >= enough)
        is_used &= totals > _MOST_RIPPLE * ((np.abs(places[:, None] - places) < 0.004) * totals).max(axis=1)
        return {channel for channel, used in zip(channels, is_used, strict=True) if used}

    def _calibrate(self) -> tuple[float, float]:
        """The error in m/z, and its spread."""
        mz, places = self._peaks.mz, np.array([channel.mz for channel in self.channels])
        error = mz - self._nearest(mz, places)
        own, first = (
            self._highest(np.abs(error) <= _WIDEST),
            self._highest(np.abs(mz - places[0]) <= _CLEAR_OF_OTHER_IONS),
        )
        own, first = own[own >= 0], first[first >= 0]
        clear = own[np.argsort(-self._heights[own], kind="stable")[: len(own) // 3]]
        if len(clear) < _FEWEST_TO_CALIBRATE:
            return 0.0, 0.0
        centre, width = _centre_and_spread(error[clear])
        # The first channel has no second form, so its error is right even if it exceeds half the gap between forms.
        if width < _CLEAR_OF_OTHER_IONS / 3 and len(first) >= len(clear):
            centre, width = _centre_and_spread(mz[first] - places[0])
        # Sharp peaks that lie far from every channel are other ions.
        return (centre, width) if abs(centre) <= _CLEAR_OF_OTHER_IONS + 5 * width else (0.0, 0.0)

    @staticmethod
    def _nearest(mz: Array, places: Array) -> Array:
        return places[np.searchsorted((places[1:] + places[:-1]) / 2, mz)]

    def _highest(self, chosen: Array) -> Array:
        """Each spectrum's highest peak among the chosen ones, or -1."""
        near = np.flatnonzero(chosen)
        near = near[np.lexsort((-self._heights[near], self._owner[near]))]
        owners, first = np.unique(self._owner[near], return_index=True)
        highest = np.full(len(self._peaks), -1)
        highest[owners] = near[first]
        return highest


def _centre_and_spread(errors: Array) -> tuple[float, float]:
    centre = float(np.median(errors))
    return centre, robust_spread(errors - centre)
