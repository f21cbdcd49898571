"""Checks for quantifiers of precursors."""

import numpy as np
import pandas as pd

from metasearch.arrays import offsets_from
from metasearch.host.kinds.quantifier import PrecursorQuantifier
from metasearch.model.ms1_scans import Ms1Scans
from metasearch.quantifying.run_peaks import checked_peaks
from metasearch.simulation.mzml import ms1_scans
from metasearch.testing.verdict import checking, require

_IONS, _ELUTION_SECONDS = 200, 5.0


def check_quantifier(plugin: type[PrecursorQuantifier] | PrecursorQuantifier) -> None:
    """Check a precursor quantifier on simulated MS1 scans, and raise ConformanceError if it fails.

    It must find the ions that are present, at the right time and m/z, with intensities that follow their amounts. It
    must not report absent ones.
    """
    rng, times = np.random.default_rng(0), np.arange(0, 600, 2.0)
    ions = pd.DataFrame({"mz": np.sort(rng.uniform(400, 1100, _IONS)), "charge": rng.integers(2, 4, _IONS)})
    ions = ions.assign(apex=rng.uniform(60, 540, _IONS), abundance=10 ** rng.uniform(5, 8, _IONS))
    is_there = np.arange(_IONS) % 4 > 0
    mz, intensity = zip(*ms1_scans(ions[is_there].sort_values("apex"), times, _ELUTION_SECONDS, rng), strict=True)
    flat = [np.concatenate(each, dtype=np.float32) for each in (mz, intensity)]
    scans = Ms1Scans(times=times, offsets=offsets_from(np.array(list(map(len, mz)))), mz=flat[0], intensity=flat[1])
    wanted = ions[["mz", "charge"]].assign(earliest=ions["apex"] - 20, latest=ions["apex"] + 15)
    wanted["is_identified"] = np.arange(_IONS) % 2 > 0
    with checking("quantifier", plugin) as quantifier:
        require(isinstance(quantifier, PrecursorQuantifier), "is no PrecursorQuantifier, which is what this checks")
        peaks, again = (checked_peaks(quantifier, scans, wanted.copy()) for _ in range(2))
        require(peaks.equals(again), "gives other peaks the second time")
        require(checked_peaks(quantifier, scans, wanted.iloc[:0]).empty, "gives peaks when no ion is wanted")
        best = peaks.sort_values("intensity").groupby("wanted").last().reindex(ions.index)
        found = (best["apex"] - ions["apex"]).abs() < _ELUTION_SECONDS
        require(found[is_there].mean() > 0.95, f"finds the apex of only {found[is_there].mean():.0%} of clear ions")
        require(best["intensity"][~is_there].notna().mean() < 0.2, "finds peaks for ions that are not there")
        off = (best["mz"] / ions["mz"] - 1).abs()[found].median() * 1e6
        require(0 < off < 3, "must give the monoisotopic m/z as it was observed: transfers are judged by its error")
        spread = np.log2(best["intensity"] / ions["abundance"])[found].std()
        require(spread < 0.35, f"has intensities that stray from the amounts by {spread:.2f} in log2")
