"""Recognising an isobaric label (TMT or iTRAQ) by its reporter ions."""

from typing import NamedTuple

import numpy as np

from metasearch.chemistry.isobaric import ITRAQ4, ITRAQ8, LABELS, TMT6, TMT_PRO, Label
from metasearch.chemistry.masses import PROTON
from metasearch.chemistry.modification import Modification
from metasearch.model.spectra import Spectra

_WIDTH = 0.009  # This window in m/z covers both the 13C and the 15N form of a channel.
_ION_TRAP_WIDTH = 0.3
_CHANNELS_NEEDED = 3
_SHARE_NEEDED = 0.25
_TAG_SHARE_NEEDED = 0.1


class Reported(NamedTuple):
    """The isobaric label that the reporter ions point to."""

    label: Label
    alternative: Label | None
    """The larger kit that has the same channels, if nothing in the spectra tells the two apart."""


def label_by_reporters(spectra: Spectra) -> Reported | None:
    """Return the label whose reporter ions are in many of the spectra, or None if there is none."""
    peaks = spectra.reporter_peaks()

    def share_with(ions: list[float], needed: int, width: float) -> float:
        near = np.flatnonzero((peaks.mz > min(ions) - width) & (peaks.mz < max(ions) + width))
        owners = np.searchsorted(peaks.offsets, near, side="right") - 1
        present = np.zeros(len(spectra), np.int64)
        for ion in ions:
            present[owners[np.abs(peaks.mz[near] - ion) < width]] += 1
        return float(np.sum(present >= needed) / max(len(spectra), 1))

    # The wider window is tried only with MS3 scans, which are made for their reporters. In MS2, an ordinary fragment
    # may lie within it.
    for width in (_WIDTH, _ION_TRAP_WIDTH) if spectra.from_ms3().any() else (_WIDTH,):
        needed = _SHARE_NEEDED if width == _WIDTH else 2 * _SHARE_NEEDED
        for small, large in (TMT6, TMT_PRO), (ITRAQ4, ITRAQ8):
            channels = _by_nominal_mass(large)
            if share_with(list(channels.values()), _CHANNELS_NEEDED, width) < needed:
                continue
            # The two kits share channels. The larger is recognised by its further channels, and either by the ion of
            # its intact tag.
            further = [mz for nominal, mz in channels.items() if nominal not in _by_nominal_mass(small)]
            small_tag, large_tag = (share_with([label.mass + PROTON], 1, width) for label in (small, large))
            if share_with(further, _CHANNELS_NEEDED, width) >= needed or large_tag > max(small_tag, _TAG_SHARE_NEEDED):
                return Reported(large, None)
            return Reported(small, None if small_tag > _TAG_SHARE_NEEDED else large)
    return None


def names_a_label(modifications: tuple[Modification, ...]) -> bool:
    """Return whether any of the modifications has the mass of an isobaric label."""
    return any(abs(each.mass - label.mass) < 0.02 for each in modifications for label in LABELS)


def _by_nominal_mass(label: Label) -> dict[int, float]:
    forms: dict[int, list[float]] = {}
    for channel in label.channels:
        forms.setdefault(round(channel.mz), []).append(channel.mz)
    return {nominal: sum(values) / len(values) for nominal, values in forms.items()}
