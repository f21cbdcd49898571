"""A simulated run as mzML, with MS1 scans made from a table of precursors."""

import base64
import gzip
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd
from scipy.stats import poisson

from metasearch.arrays import Array
from metasearch.chemistry.masses import ISOTOPE_STEP, PROTON
from metasearch.model.spectra import MAX_CHARGE, Spectra

NOISE_LEVEL = 1000.0
"""MS1 peaks under this height are not seen."""
_NOISE_PEAKS, _SCAN_RANGE = 150, (300.0, 1800.0)
_ISOTOPES = np.arange(6)
_HEAVY_ATOMS_PER_DALTON = 5.6e-4
_ERROR_PPM, _HEIGHT_ERROR = 1.5, 0.15
_ACTIVATIONS = {
    "CID": ("MS:1000133", "collision-induced dissociation"),
    "HCD": ("MS:1000422", "beam-type collision-induced dissociation"),
    "ETD": ("MS:1000598", "electron transfer dissociation"),
    "ECD": ("MS:1000250", "electron capture dissociation"),
    "EThcD": ("MS:1002631", "electron-transfer/higher-energy collision dissociation"),
}
_START = """<?xml version="1.0" encoding="utf-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">
<run id="simulated"><spectrumList count="{count}">
"""
_END = "</spectrumList></run></mzML>\n"


def write_mzml(
    path: Path,
    spectra: Spectra,
    precursors: pd.DataFrame,
    rng: np.random.Generator,
    cycle_seconds: float = 2.0,
    elution_seconds: float = 5.0,
) -> None:
    """Write one run as mzML with simulated MS1 scans, gzipped if the name ends in .gz.

    The spectra need retention times, and keep their `spectrum_id`. `precursors` has a row for each ion: `mz`
    (monoisotopic), `charge`, `apex` (seconds) and `abundance` (the whole isotope envelope's intensity at its apex).
    Each elutes as a Gaussian with the standard deviation `elution_seconds`.
    """
    times = spectra.table["retention_time"].to_numpy()
    # Cycles in which nothing happens would only make the file large.
    busy, reach = np.append(times, precursors["apex"]) // cycle_seconds, int(3 * elution_seconds / cycle_seconds)
    cycles = np.unique(np.unique(busy)[:, None] + np.arange(-reach, reach + 2))
    survey_times = cycles[cycles >= 0] * cycle_seconds
    surveys = ms1_scans(precursors.sort_values("apex"), survey_times, elution_seconds, rng)
    write_scans(path, spectra, survey_times, surveys)


def write_scans(path: Path, spectra: Spectra, survey_times: Array, surveys: Iterator[tuple[Array, Array]]) -> None:
    """Write the tandem spectra and the given MS1 scans as mzML, in the order of their times.

    `surveys` yields the m/z values and intensities of the MS1 scan at each of `survey_times`, which must be sorted.
    """
    times = spectra.table["retention_time"].to_numpy()
    order = np.argsort(times, kind="stable")
    rows = list(spectra.table.itertuples())
    with gzip.GzipFile(path, "wb", 1, mtime=0) if path.suffix == ".gz" else path.open("wb") as stream:
        stream.write(_START.format(count=len(times) + len(survey_times)).encode())
        for index, at in enumerate(np.argsort(np.append(survey_times, times[order]), kind="stable")):
            if at < len(survey_times):
                text = _spectrum(index, f"survey={at + 1}", 1, survey_times[at], "", *next(surveys))
            else:
                row = int(order[at - len(survey_times)])
                name = str(rows[row].spectrum_id)
                text = _spectrum(index, name, 2, times[row], _precursor(rows[row]), *spectra.peaks(row))
            stream.write(text.encode())
        stream.write(_END.encode())


def ms1_scans(
    precursors: pd.DataFrame, times: Array, elution_seconds: float, rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """Yield the m/z values and intensities of a simulated MS1 scan at each of `times`.

    `precursors` has the columns that `write_mzml` describes, and must be sorted by `apex`.
    """
    mz, charge, apex, abundance = (precursors[[name]].to_numpy() for name in ("mz", "charge", "apex", "abundance"))
    heights = abundance * poisson.pmf(_ISOTOPES, (mz - PROTON) * charge * _HEAVY_ATOMS_PER_DALTON)
    places = mz + _ISOTOPES * ISOTOPE_STEP / charge
    for time in times:
        near = slice(*np.searchsorted(apex[:, 0], [time - 4 * elution_seconds, time + 4 * elution_seconds]))
        height = heights[near] * np.exp(-0.5 * ((time - apex[near]) / elution_seconds) ** 2)
        height *= rng.lognormal(0, _HEIGHT_ERROR, height.shape)
        seen = height > NOISE_LEVEL
        error = rng.normal(0, _ERROR_PPM * 1e-6, int(seen.sum()))
        all_mz = np.append(places[near][seen] * (1 + error), rng.uniform(*_SCAN_RANGE, _NOISE_PEAKS))
        order = np.argsort(all_mz)
        yield all_mz[order], np.append(height[seen], NOISE_LEVEL * (1 + rng.exponential(1, _NOISE_PEAKS)))[order]


def _term(accession: str, name: str, value: object = "", unit: str = "") -> str:
    return f'<cvParam cvRef="MS" accession="{accession}" name="{name}" value="{value}"{unit}/>'


def _precursor(row: Any) -> str:
    window = ""
    if row.isolation_low > 0:
        half = (row.isolation_high - row.isolation_low) / 2
        window = (
            f"<isolationWindow>{_term('MS:1000827', 'isolation window target m/z', row.isolation_low + half)}"
            f"{_term('MS:1000828', 'isolation window lower offset', half)}"
            f"{_term('MS:1000829', 'isolation window upper offset', half)}</isolationWindow>"
        )
    charges = [charge for charge in range(1, MAX_CHARGE + 1) if row.charges >> charge & 1]
    kind = ("MS:1000041", "charge state") if len(charges) == 1 else ("MS:1000633", "possible charge state")
    ion = _term("MS:1000744", "selected ion m/z", row.precursor_mz) + "".join(_term(*kind, each) for each in charges)
    activation = _term(*_ACTIVATIONS[row.activation]) if row.activation else ""
    return (
        f'<precursorList count="1"><precursor>{window}<selectedIonList count="1"><selectedIon>{ion}</selectedIon>'
        f"</selectedIonList><activation>{activation}</activation></precursor></precursorList>"
    )


def _spectrum(index: int, name: str, level: int, time: float, precursor: str, mz: Array, intensity: Array) -> str:
    start = _term("MS:1000016", "scan start time", time, ' unitAccession="UO:0000010" unitName="second"')
    arrays = _array(mz, "<f8", "MS:1000514", "m/z") + _array(intensity, "<f4", "MS:1000515", "intensity")
    return (
        f'<spectrum index="{index}" id={quoteattr(name)} defaultArrayLength="{len(mz)}">'
        f"{_term('MS:1000511', 'ms level', level)}{_term('MS:1000127', 'centroid spectrum')}"
        f'<scanList count="1"><scan>{start}</scan></scanList>{precursor}'
        f'<binaryDataArrayList count="2">{arrays}</binaryDataArrayList></spectrum>\n'
    )


def _array(values: Array, dtype: str, accession: str, name: str) -> str:
    text = base64.b64encode(values.astype(dtype).tobytes()).decode()
    bits = _term("MS:1000523", "64-bit float") if dtype == "<f8" else _term("MS:1000521", "32-bit float")
    return (
        f'<binaryDataArray encodedLength="{len(text)}">{bits}{_term("MS:1000576", "no compression")}'
        f"{_term(accession, name + ' array')}<binary>{text}</binary></binaryDataArray>"
    )
