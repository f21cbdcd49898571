"""How much ratio compression each rule for reporter ions removes, on real spectra mixed at known ratios.

python -m benchmarks.compression [rules] [coverage]

In the yeast run, the channels 126 and 131 hold about nine times as much as 128 and 129. Each spectrum gets another's
peaks, with its reporter ions made equal, and the MS1 scans around it get that one's window at the same weight.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import metasearch
from benchmarks.parts import run_parts
from benchmarks.scale import data, scratch
from metasearch.arrays import Array, offsets_from
from metasearch.model.spectra import Spectra
from metasearch.simulation.mzml import write_scans
from metasearch_plugins.readers.spectra.thermo import ThermoReader

_RUN, _FASTA = "extra/vendor/TMT_6plex_yeast.raw", "proteomes/yeast.fasta.gz"
_SEEDS, _SCANS_AROUND = range(1, 7), (-2, -1, 0, 1)


def write_mixed(path: Path, rng: np.random.Generator) -> None:
    """The other spectrum has 3% to 90% of the reporter ions. Its precursor is in the window, if any is."""
    spectra, (ms1,) = ThermoReader().read(data(_RUN), print), ThermoReader().read_ms1(data(_RUN))
    table, peaks = spectra.table, []
    surveys = [
        [pair] for pair in zip(*(np.split(own, ms1.offsets[1:-1]) for own in (ms1.mz, ms1.intensity)), strict=True)
    ]
    cycle, centre = (
        np.searchsorted(ms1.times, table["retention_time"]),
        (table["isolation_low"] + table["isolation_high"]) / 2,
    )

    def reporters(mz: Array) -> Array:
        return (mz > 126) & (mz < 132) & (np.abs(mz % 1 - 0.133) < 0.012)

    for row in range(len(spectra)):
        apart = (table["precursor_mz"] - centre[row]).abs().mask((centre - centre[row]).abs() < 0.1)
        other = rng.choice(np.flatnonzero(apart <= max(apart.min(), 1.2)))
        (mz, intensity), (other_mz, added) = spectra.peaks(row), spectra.peaks(other)
        flat = added[reporters(other_mz)].mean() if reporters(other_mz).any() else 1.0
        weight = np.exp(rng.uniform(-3.5, 2.2)) * intensity[reporters(mz)].sum() / (6 * flat)
        rest = ~reporters(other_mz)
        peaks.append(
            (np.append(mz, other_mz[rest]), np.append(intensity + weight * flat * reporters(mz), weight * added[rest]))
        )
        shift = 0 if apart[other] <= 1.2 else centre[row] - centre[other] + rng.uniform(-0.4, 0.4)
        for step in _SCANS_AROUND:
            own, theirs = (np.clip(cycle[each] + step, 0, len(surveys) - 1) for each in (row, other))
            window_mz, heights = surveys[theirs][0]
            inside = (window_mz >= table["isolation_low"][other]) & (window_mz <= table["isolation_high"][other])
            surveys[own].append((window_mz[inside] + shift, weight * heights[inside]))
    mz, intensity = map(np.concatenate, zip(*peaks, strict=True))
    mixed = Spectra.build(table, mz, intensity, offsets_from(np.array([len(own) for own, _ in peaks])))
    scans = (np.hstack([np.array(pair) for pair in own]) for own in surveys)
    write_scans(path, replace(mixed, ms1=None), ms1.times, ((*own[:, np.argsort(own[0])],) for own in scans))


def _psms(path: Path, seed: int = 1) -> pd.DataFrame:
    results = metasearch.search(path, data(_FASTA), settings={"engines": ["builtin"], "seed": seed})
    table = results.quantities["reporters"].query("q_value <= 0.01 and left_out != 'unlabelled'")
    return table.assign(ratio=np.log2((table["126"] + table["131"]) / (table["128"] + table["129"]))).dropna(
        subset="ratio"
    )


def rules() -> None:
    truth, parts = _psms(data(_RUN))["ratio"].median(), []
    with scratch() as folder:
        for seed in _SEEDS:
            write_mixed(folder / f"{seed}.mzML", np.random.default_rng(seed))
            parts.append(_psms(folder / f"{seed}.mzML"))
    psms = pd.concat(parts)
    total = psms.filter(regex=r"^\d").sum(axis=1)
    kept = {
        "none": total > 0,
        "any other accepted peptide vetoes, and purity 0.5": ~psms["chimeric"] & (psms["purity"] >= 0.5),
        **{f"min_purity {limit}": psms["purity"] >= limit for limit in (0.3, 0.5, 0.7)},
        **{f"min_fragment_share {limit}": psms["fragment_share"] >= limit for limit in (0.3, 0.5, 0.7)},
        "min_intensity at the lowest quarter": total >= total.quantile(0.25),
        "the defaults": psms["quantified"],
    }
    print(f"{len(psms)} PSMs; unmixed, the log2 ratio is {truth:.2f}\nrule: PSMs kept; mean and median log2 lost")
    for name, own in kept.items():
        lost = truth - psms["ratio"][own]
        print(f"{name}: {own.mean():.0%}; {lost.mean():.2f}, {lost.median():.2f}")


def coverage() -> None:
    """Of the accepted groups that have an accepted, labelled PSM in psms.tsv."""
    for seed in 1, 2, 3:
        results = metasearch.search(data(_RUN), data(_FASTA), settings={"engines": ["builtin"], "seed": seed})
        psms, amounts = results.psms, results.quantities["protein_quantities"]
        own = psms["protein_group"][(psms["q_value"] <= 0.01) & psms["peptidoform"].str.contains("+229.", regex=False)]
        values = amounts[amounts["protein_group"].isin(own)].iloc[:, -1]
        print(f"seed {seed}: {values.count()} of {len(values)} have a value; {len(amounts)} groups are accepted")


if __name__ == "__main__":
    run_parts(__doc__, rules, coverage)
