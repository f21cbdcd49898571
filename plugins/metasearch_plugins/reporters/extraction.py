"""Which kit was used, and its channels' intensities in each spectrum."""

from collections.abc import Sequence

import numpy as np

from metasearch.plugin import ISOTOPE_STEP, Array, NotApplicable
from metasearch.plugin.isobaric import Channel, Label
from metasearch.plugin.reading import PeakLists
from metasearch_plugins.reporters.kits import KITS, Kit

_WIDEST, _NARROWEST = 0.3, 0.005
_CLEAR_OF_OTHER_IONS = 0.02
_FORMS_APART = 0.003  # the 13C and the 15N form of a channel are 0.0063 apart
_WIDEST_SPREAD_FOR_FORMS = 0.0015
_FEWEST_TO_CALIBRATE = 5
_LEAST_SHARE_OF_SPECTRA = 0.1
_MOST_IMPURITY = 0.2


class Reporters:
    """The reporter region of some spectra, recalibrated run by run."""

    def __init__(self, peaks: PeakLists, label: Label, runs: Sequence[Array]) -> None:
        self._label = label
        self._channels = np.array([channel.mz for channel in label.channels])
        self._peaks = peaks.between(self._channels[0] - 1, self._channels[-1] + 1)
        self._owner = np.repeat(np.arange(len(peaks)), np.diff(self._peaks.offsets))
        self._heights = np.append(self._peaks.intensity, np.float32(0))
        shift, self._spread = self._calibrate(runs)
        self._mz = self._peaks.mz - shift[self._owner]

    def intensities(self, kit: Kit, tolerance: float | None = None) -> Array:
        """Spectra by channels: the highest peak within the tolerance, or 0."""
        return self.channels(kit.channels, kit.has_both_forms, tolerance)

    def channels(self, channels: Sequence[Channel], narrow: bool, tolerance: float | None = None) -> Array:
        """`narrow` tells a channel's 13C form from its 15N form."""
        widths = np.clip(5 * self._spread, _NARROWEST, _WIDEST)[self._owner]
        if narrow or tolerance is not None:
            widths[:] = _FORMS_APART if tolerance is None else tolerance
        highest = [self._highest(np.abs(self._mz - channel.mz) <= widths) for channel in channels]
        return self._heights[np.column_stack(highest)]

    def kit(self, name: str = "auto") -> Kit:
        """Of that name, or else the smallest that has every channel in use. Impurities put no channel in use."""
        kits = [kit for kit in KITS if kit.label == self._label and name in ("auto", kit.name)]
        if len(kits) == 1:
            return kits[0]
        if np.median(self._spread) > _WIDEST_SPREAD_FOR_FORMS:
            if kits[0].has_both_forms:
                raise NotApplicable("the reporter ions are too coarse to tell the N channels from the C channels")
            return kits[0]
        found = self.intensities(Kit("", self._label, self._label.channels))
        totals, seen = found.sum(axis=0, dtype=np.float64), found > 0
        neighbours = np.abs(np.abs(self._channels[:, None] - self._channels) - ISOTOPE_STEP) < _FORMS_APART
        in_use = totals > _MOST_IMPURITY * (neighbours * totals).max(axis=1)
        in_use &= seen.sum(axis=0) >= _LEAST_SHARE_OF_SPECTRA * seen.any(axis=1).sum()
        used = {channel for channel, is_used in zip(self._label.channels, in_use, strict=True) if is_used}
        return min(kits, key=lambda kit: len(used - set(kit.channels)))

    def _calibrate(self, runs: Sequence[Array]) -> tuple[Array, Array]:
        """For each spectrum, its run's error in m/z and the spread of that error."""
        mz = self._peaks.mz
        error = mz - self._channels[np.searchsorted((self._channels[1:] + self._channels[:-1]) / 2, mz)]
        strongest = self._highest(np.abs(error) <= _WIDEST)
        # The first channel has no second form, so its error is right even if it exceeds half the gap between forms.
        first_error = mz - self._channels[0]
        first = self._highest(np.abs(first_error) <= _CLEAR_OF_OTHER_IONS)
        shift, spread = np.zeros((2, len(self._peaks)))
        for rows in runs:
            own, firsts = strongest[rows][strongest[rows] >= 0], first[rows][first[rows] >= 0]
            clear = own[np.argsort(-self._heights[own], kind="stable")[: len(own) // 3]]
            if len(clear) >= _FEWEST_TO_CALIBRATE:
                centre, width = _centre_and_spread(error[clear])
                if width < _CLEAR_OF_OTHER_IONS / 3 and len(firsts) >= len(clear):
                    centre, width = _centre_and_spread(first_error[firsts])
                # Sharp peaks that lie far from every channel are other ions.
                if abs(centre) <= _CLEAR_OF_OTHER_IONS + 5 * width:
                    shift[rows], spread[rows] = centre, width
        return shift, spread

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
    return centre, 1.48 * float(np.median(np.abs(errors - centre)))
