"""Tandem spectra: a table with a row per spectrum, and their peaks in flat arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from metasearch.arrays import Array, offsets_from, ragged_take
from metasearch.model.ms1 import Ms1Traces
from metasearch.model.peak_lists import PeakLists

MAX_CHARGE = 62
_HEAVIEST_TAG = 310.0
_BLANK_TEXT = pd.array([""], dtype="str")

SPECTRUM_COLUMNS: dict[str, tuple[str, object]] = {
    "run": ("str", ""),
    "spectrum_id": ("str", ""),  # the user's own, unique within a run
    "title": ("str", ""),
    "scan": ("int64", -1),
    "index": ("int64", -1),  # position in the user's file, from 0, counting spectra of every MS level
    "precursor_mz": ("float64", np.nan),
    "charges": ("int64", 0),  # bit z is set when charge z is possible; 0 when unknown
    "retention_time": ("float64", np.nan),  # seconds
    "isolation_low": ("float64", np.nan),  # m/z: the ends of the isolation window
    "isolation_high": ("float64", np.nan),
    "activation": ("str", ""),  # "HCD", "CID", "ETD", "ECD" or "EThcD"
    "analyser": ("str", ""),  # of this scan: "ion trap", "FT" (Orbitrap or FT-ICR) or "TOF" (Astral too)
    "ion_mobility": ("float64", np.nan),  # 1/K0 in Vs/cm², or else a drift time in ms
    "faims_voltage": ("float64", 0.0),
    "native_id": ("str", ""),  # the spectrum's id in standard formats, in the form of its file's `id_format`
}
"""The columns of the spectrum table, each with its type and the value that means "not given"."""


def charge_bits(charges: Iterable[int]) -> int:
    """Return the value of the `charges` column for a list of charges: a bit mask with bit z set for charge z."""
    return sum(1 << int(charge) for charge in set(charges) if 0 < charge <= MAX_CHARGE)


def charge_states(bits: Array, assumed: Iterable[int]) -> tuple[Array, Array]:
    """Expand charge bit masks into pairs, as an array of rows and one of charges. A mask of 0 gets `assumed`."""
    bits = np.where(bits == 0, charge_bits(assumed), bits)
    rows, charges = np.nonzero(bits[:, None] >> np.arange(int(bits.max(initial=1)).bit_length()) & 1)
    return rows, charges


def _column(table: pd.DataFrame, name: str) -> Any:
    dtype, blank = SPECTRUM_COLUMNS[name]
    if name not in table:
        return _BLANK_TEXT.take(np.zeros(len(table), np.int64)) if dtype == "str" else np.full(len(table), blank, dtype)
    values = table[name]
    values = values if values.dtype == dtype else values.astype(dtype)
    return values.array if dtype == "str" else values.to_numpy(copy=True)


def _in_one_chunk(texts: pd.Series) -> Any:
    values = pa.array(texts)
    return pd.array(values.combine_chunks(), dtype="str") if isinstance(values, pa.ChunkedArray) else texts


@dataclass(frozen=True, kw_only=True)
class SpectrumFile:
    """The file that a run was read from. A reader sets at most `id_format` and `ms1_peaks`; the core sets the rest."""

    path: str = ""
    """The absolute path of the file, or of the folder for a format that is a folder."""
    format: str = ""
    """The name of its reader."""
    id_format: str = "MS:1000774"
    """The PSI-MS accession of its native id format. The default is that of peak lists: `index=N`, from 0."""
    ms1_peaks: int = 0
    """The approximate number of peaks that the reader's `read_ms1` returns."""


@dataclass(frozen=True)
class Spectra:
    """Many tandem spectra: `table` has a row for each, and their peaks are in flat arrays.

    Spectrum i has the peaks `offsets[i]:offsets[i + 1]`, sorted by m/z. `mz` is float64, and `intensity` float32.
    """

    table: pd.DataFrame
    mz: Array
    intensity: Array
    offsets: Array
    files: Mapping[str, SpectrumFile] = field(default_factory=dict)
    """The source file of each run, by the run's name. A run that was not read from a spectrum file has no entry. A
    reader uses "" as the name of the run that it reads."""
    ms1: Ms1Traces | None = None
    """The MS1 signal around each spectrum, or None if no spectrum has MS1 scans around it."""
    ms3: PeakLists | None = None
    """The peaks of each spectrum's MS3 scan, up to the m/z of reporter ions and intact tags. None if no spectrum has an
    MS3 scan."""

    def __post_init__(self) -> None:
        given = set(self.table.columns.tolist())
        if absent := [name for name in SPECTRUM_COLUMNS if name not in given]:
            object.__setattr__(self, "table", self.table.assign(**{name: SPECTRUM_COLUMNS[name][1] for name in absent}))

    @classmethod
    def build(
        cls, table: pd.DataFrame, mz: Array | None = None, intensity: Array | None = None, offsets: Array | None = None
    ) -> "Spectra":
        """Make spectra, filling in absent columns and sorting each spectrum's peaks by m/z.

        If no peaks are given, the spectra describe only their precursors.
        """
        table = pd.DataFrame({name: _column(table, name) for name in SPECTRUM_COLUMNS}, copy=False)
        if mz is None or intensity is None or offsets is None:
            return cls(table, np.zeros(0), np.zeros(0, np.float32), np.zeros(len(table) + 1, np.int64))
        mz, intensity, offsets = np.array(mz, np.float64), np.array(intensity, np.float32), np.array(offsets, np.int64)
        falls = np.flatnonzero(mz[1:] < mz[:-1]) + 1
        for row in np.unique(np.searchsorted(offsets, falls[~np.isin(falls, offsets)]) - 1):
            peaks = slice(offsets[row], offsets[row + 1])
            order = np.argsort(mz[peaks], kind="stable")
            mz[peaks], intensity[peaks] = mz[peaks][order], intensity[peaks][order]
        return cls(table, mz, intensity, offsets)

    @classmethod
    def concatenate(cls, parts: Sequence["Spectra"]) -> "Spectra":
        if len(parts) == 1:
            return parts[0]
        ms1 = ms3 = None
        if any(part.ms1 is not None for part in parts):
            ms1 = Ms1Traces.concatenate([Ms1Traces.none(len(part)) if part.ms1 is None else part.ms1 for part in parts])
        if any(part.ms3 is not None for part in parts):
            ms3 = PeakLists.concatenate([PeakLists.none(len(part)) if part.ms3 is None else part.ms3 for part in parts])
        table = pd.concat([part.table for part in parts], ignore_index=True)
        return cls(
            # Arrow keeps a text column in as many chunks as there were parts, and would join them at every `take`.
            table.assign(**{name: _in_one_chunk(values) for name, values in table.items() if values.dtype == "str"}),
            np.concatenate([part.mz for part in parts]),
            np.concatenate([part.intensity for part in parts]),
            offsets_from(np.concatenate([np.diff(part.offsets) for part in parts])),
            {run: file for part in parts for run, file in part.files.items()},
            ms1,
            ms3,
        )

    def __len__(self) -> int:
        return len(self.table)

    @property
    def nbytes(self) -> int:
        """The approximate size in memory, in bytes."""
        traces = 0 if self.ms1 is None else self.ms1.mz.nbytes + self.ms1.levels.nbytes
        return self.mz.nbytes + self.intensity.nbytes + traces + int(self.table.memory_usage(deep=True).sum())

    def peaks(self, row: int) -> tuple[Array, Array]:
        span = slice(self.offsets[row], self.offsets[row + 1])
        return self.mz[span], self.intensity[span]

    def rows_by_run(self, rows: Array | None = None) -> dict[str, Array]:
        """Return, for each run's name, the positions in `rows` of that run's spectra. By default `rows` is all rows."""
        runs = self.table["run"] if rows is None else self.table["run"].take(rows)
        return dict(runs.groupby(runs.array).indices)

    def take(self, rows: Array) -> "Spectra":
        flat, offsets = ragged_take(self.offsets, rows)
        table = self.table.iloc[rows].reset_index(drop=True)
        ms1, ms3 = None if self.ms1 is None else self.ms1.take(rows), None if self.ms3 is None else self.ms3.take(rows)
        return Spectra(table, self.mz[flat], self.intensity[flat], offsets, self.files, ms1, ms3)

    def compacted(self) -> "Spectra":
        """Return these spectra with only their own MS1 traces. After `take`, they share those of all the spectra."""
        return self if self.ms1 is None else replace(self, ms1=self.ms1.compacted())

    def in_order_of(self, keys: Array) -> "Spectra":
        """Return the spectra sorted by `keys`, which has a number for each spectrum."""
        return self.take(np.argsort(keys, kind="stable")) if (np.diff(keys) < 0).any() else self

    def from_ms3(self) -> Array:
        """For each spectrum, whether its run has MS3 scans."""
        if self.ms3 is None:
            return np.zeros(len(self), np.bool_)
        runs = self.table["run"]
        return runs.isin(runs[np.diff(self.ms3.offsets) > 0].unique()).to_numpy()

    def reporter_peaks(self) -> PeakLists:
        """Return each spectrum's peaks up to the m/z of reporter ions and intact tags.

        They come from MS3 in a run that has MS3 scans, and otherwise from MS2.
        """
        own = PeakLists(self.mz, self.intensity, self.offsets).between(0, _HEAVIEST_TAG)
        if self.ms3 is None:
            return own
        return PeakLists.concatenate([own, self.ms3]).take(np.arange(len(self)) + len(self) * self.from_ms3())

    def charge_states(self, assumed: Iterable[int] = ()) -> tuple[Array, Array]:
        """Return every (row, charge) pair as two arrays, sorted by row. Unknown charges become those in `assumed`."""
        return charge_states(self.table["charges"].to_numpy(), assumed)
