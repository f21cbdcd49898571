"""A quantifier: it finds ions in the MS1 scans of one run, and the core does the rest."""

import numpy as np
import pandas as pd

from metasearch.plugin import ISOTOPE_STEP, Ms1Scans, PluginSettings, PrecursorQuantifier

_MARGIN_SECONDS = 20.0


class ApexHeight(PrecursorQuantifier):
    """The height of each ion's first four isotopes, in the scan where they are highest."""

    name = "apex-height"

    class Settings(PluginSettings):
        ppm: float = 10.0

    settings: Settings

    def find_peaks(self, scans: Ms1Scans, wanted: pd.DataFrame) -> pd.DataFrame:
        order = np.argsort(scans.mz)
        mz, intensity = scans.mz[order].astype(np.float64), scans.intensity[order]
        scan = np.searchsorted(scans.offsets, order, "right") - 1
        rows = []
        for row, ion in enumerate(wanted.itertuples()):
            places = ion.mz + np.arange(4) * ISOTOPE_STEP / ion.charge
            lows, highs = (np.searchsorted(mz, places * (1 + side * self.settings.ppm * 1e-6)) for side in (-1, 1))
            isotopes = [slice(low, high) for low, high in zip(lows, highs, strict=True)]
            heights = np.array([np.bincount(scan[own], intensity[own], len(scans.times)) for own in isotopes])
            is_near = (scans.times > ion.earliest - _MARGIN_SECONDS) & (scans.times < ion.latest + _MARGIN_SECONDS)
            signal = heights.sum(axis=0) * (is_near & heights[:2].all(axis=0))
            if signal.any():
                apex, seen = int(signal.argmax()), scans.times[signal > 0.05 * signal.max()]
                observed = mz[isotopes[0]][scan[isotopes[0]] == apex].mean()
                misfit = np.mean(heights[:, apex] == 0)
                rows.append((row, signal[apex], observed, seen[0], scans.times[apex], seen[-1], misfit))
        return pd.DataFrame(rows, columns=["wanted", "intensity", "mz", "start", "apex", "end", "misfit"])
