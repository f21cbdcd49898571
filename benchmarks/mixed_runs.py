"""Runs with known ratios, mixed from real signal: the scans of some runs, laid over others' at chosen weights."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from metasearch.arrays import Array
from metasearch.model.spectra import Spectra
from metasearch.simulation.mzml import write_scans
from metasearch_plugins.readers.spectra.mzml import MzmlReader

_CYCLE, _KEPT_SPECTRA = 2.0, 0.6
_LOADING, _PEAK_NOISE, _PPM_NOISE, _SAME_PPM = 0.3, 0.15, 1.0, 8.0


@dataclass(frozen=True)
class Source:
    """The MS1 scans and tandem spectra of some real runs, laid end to end in time."""

    times: Array
    scans: list[tuple[Array, Array]]
    spectra: Spectra

    @classmethod
    def of(cls, name: str, paths: Sequence[Path]) -> "Source":
        """Read the mzML files. Each spectrum's id begins with `name`, so that its origin can be told later."""
        times, scans, parts, end = [], [], [], 0.0
        for number, path in enumerate(paths):
            (ms1,), spectra = MzmlReader().read_ms1(path), MzmlReader().read(path, lambda notice: None)
            shift = end + _CYCLE - ms1.times[0]
            times.append(ms1.times + shift)
            scans += zip(*(np.split(each, ms1.offsets[1:-1]) for each in (ms1.mz, ms1.intensity)), strict=True)
            ids = f"{name} {number} " + spectra.table["spectrum_id"]
            table = spectra.table.assign(spectrum_id=ids, retention_time=spectra.table["retention_time"] + shift)
            parts.append(replace(spectra, table=table, ms1=None))
            end = times[-1][-1]
        return cls(np.concatenate(times), scans, Spectra.concatenate(parts))

    def at(self, time: float, weight: float, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
        """Yield the two nearest scans, each with its share. What sinks under the faintest real peaks is lost."""
        later = int(np.searchsorted(self.times, time))
        if 0 < later < len(self.times):
            share = (time - self.times[later - 1]) / (self.times[later] - self.times[later - 1])
            for (mz, intensity), own in zip(self.scans[later - 1 : later + 1], (1 - share, share), strict=True):
                noisy = intensity * weight * rng.lognormal(0, _PEAK_NOISE, len(mz))
                seen = noisy >= np.quantile(intensity, 0.02)
                yield mz[seen].astype(np.float64), own * noisy[seen] + 1e-3


def write_mixed(path: Path, weighted: Sequence[tuple[Source, float]], rng: np.random.Generator) -> None:
    """Write the sources as one run with its own loading, gradient and noise, and without 40% of the tandem spectra."""
    weighted, loading = [(source, weight) for source, weight in weighted if weight], rng.lognormal(0, _LOADING)
    times = np.arange(rng.uniform(0, _CYCLE), max(source.times[-1] for source, _ in weighted), _CYCLE)
    start, stretch, phase = rng.uniform(600, 660), rng.uniform(0.93, 1.07), rng.uniform(0, 2 * np.pi)

    def gradient(own: Array) -> Array:
        return start + stretch * own + 6 * np.sin(own / 45 + phase)

    def scan(time: float) -> tuple[Array, Array]:
        parts = [part for source, weight in weighted for part in source.at(time, weight * loading, rng)]
        mz, intensity = map(np.concatenate, zip(*parts, (np.array([200.0]), np.ones(1)), strict=True))
        mz, intensity = np.sort(mz), intensity[np.argsort(mz)]
        peak = np.cumsum(np.diff(mz, prepend=mz[0]) > mz * _SAME_PPM * 1e-6)
        total = np.bincount(peak, intensity)
        return np.bincount(peak, mz * intensity) / total * rng.normal(1, _PPM_NOISE * 1e-6, len(total)), total

    spectra = Spectra.concatenate([source.spectra for source, _ in weighted])
    spectra = spectra.take(np.flatnonzero(rng.random(len(spectra)) < _KEPT_SPECTRA))
    spectra.table["retention_time"] = gradient(spectra.table["retention_time"].to_numpy())
    write_scans(path, spectra, gradient(times), map(scan, times))
