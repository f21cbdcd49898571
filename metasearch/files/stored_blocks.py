"""A block of a result as a folder of Parquet files. The MS1 and MS3 tables are optional, as older folders lack them."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from metasearch.arrays import Array, offsets_from, ragged_take
from metasearch.errors import InputError
from metasearch.files.work_folders import link_or_copy
from metasearch.model.ms1 import Ms1Traces
from metasearch.model.peak_lists import PeakLists
from metasearch.model.result_blocks import ResultBlock
from metasearch.model.spectra import Spectra

_PEAKS_IN_A_ROW_GROUP = 2**15
_TIMES = [f"time_{scan}" for scan in range(Ms1Traces.SCANS)]
_LEVELS = [f"level_{scan}" for scan in range(Ms1Traces.SCANS)]


@dataclass(frozen=True)
class StoredBlock(ResultBlock):
    """A block whose tables are in a folder, and are read each time that they are asked for."""

    spectrum_rows: Array
    candidate_rows: range
    folder: Path
    lease: object = field(default=None, repr=False)
    """If the files are in a command's working folder, the object from `Workspace.lend_folder` that keeps it in
    existence."""
    stamp: int | None = None
    """The modification time of spectra.parquet, to detect that a result folder was overwritten while in use. It is None
    for files that cannot be overwritten."""

    def __reduce__(self) -> tuple[Any, ...]:
        return StoredBlock, (self.spectrum_rows, self.candidate_rows, self.folder, None, self.stamp)

    @classmethod
    def at(cls, folder: Path, first_candidate: int) -> "StoredBlock":
        """Open the block in a folder. `first_candidate` is the row of its first candidate in the whole result."""
        file, count = folder / "spectra.parquet", pq.read_metadata(folder / "candidates.parquet").num_rows
        described = pq.read_metadata(file)
        has_rows = "row" in described.schema.names
        rows = read_table(folder, "spectra", ["row"])["row"].to_numpy() if has_rows else np.arange(described.num_rows)
        return cls(
            rows, range(first_candidate, first_candidate + count), folder.absolute(), stamp=file.stat().st_mtime_ns
        )

    def spectra(self, peaks: bool = True) -> Spectra:
        with self._reading() as read:
            return (
                spectra_from_tables(read, (self.folder / "ms1.parquet").exists())
                if peaks
                else Spectra.build(read("spectra"))
            )

    def spectra_at(self, positions: Array) -> Spectra:
        """Return the spectra at these positions, reading only the Parquet row groups that hold their peaks."""
        with self._reading() as read, pq.ParquetFile(self.folder / "peaks.parquet") as file:
            table = read("spectra")
            flat, offsets = ragged_take(np.append(0, table["peaks_end"]), positions)
            sizes = np.array([file.metadata.row_group(at).num_rows for at in range(file.num_row_groups)])
            groups, group = np.unique(np.searchsorted(np.cumsum(sizes), flat, "right"), return_inverse=True)
            skipped = offsets_from(sizes)[groups] - offsets_from(sizes[groups])[:-1]
            peaks = file.read_row_groups(groups.tolist()).take(flat - skipped[group])
            return Spectra.build(table.take(positions), peaks["mz"].to_numpy(), peaks["intensity"].to_numpy(), offsets)

    def candidates(self) -> pd.DataFrame:
        return self._beside_candidates("candidates")

    def features(self) -> pd.DataFrame:
        return self._beside_candidates("features")

    def _beside_candidates(self, name: str) -> pd.DataFrame:
        rows = pd.RangeIndex.from_range(self.candidate_rows)
        with self._reading() as read:
            table = read(name)
            return table.set_axis(rows) if len(table.columns) else pd.DataFrame(index=rows)

    @contextmanager
    def _reading(self) -> Iterator[Callable[[str], pd.DataFrame]]:
        with damage_blamed_on(self.folder):
            if self.stamp not in (None, (self.folder / "spectra.parquet").stat().st_mtime_ns):
                raise InputError(
                    "these results have been replaced since they were loaded; load them again", self.folder
                )
            yield partial(read_table, self.folder)


def write_block(block: ResultBlock, folder: Path) -> None:
    """Write a block's spectra, candidates and features into a folder."""
    if isinstance(block, StoredBlock):
        # Files in a command's working folder are about to be deleted, so they can be hard-linked and need not be
        # copied.
        shutil.copytree(
            block.folder, folder, copy_function=link_or_copy if block.lease else shutil.copyfile, dirs_exist_ok=True
        )
        return
    folder.mkdir(parents=True, exist_ok=True)
    tables = spectra_as_tables(block.spectra()) | {"candidates": block.candidates(), "features": block.features()}
    tables["spectra"]["row"] = block.spectrum_rows
    for name, table in tables.items():
        write_table(table, folder, name)


def write_table(table: pd.DataFrame, folder: Path, name: str) -> None:
    # `pa.Table.from_pandas` is avoided because it copies every column, and loses a table that has no columns.
    columns = {column: pa.array(values) for column, values in table.items()}
    rows = _PEAKS_IN_A_ROW_GROUP if name == "peaks" else None
    pq.write_table(pa.table(columns), folder / f"{name}.parquet", rows, use_dictionary=False, write_statistics=False)


def read_table(folder: Path, name: str, columns: list[str] | None = None) -> pd.DataFrame:
    with pq.ParquetFile(folder / f"{name}.parquet") as file:
        return file.read(columns).to_pandas()


@contextmanager
def damage_blamed_on(folder: Path) -> Iterator[None]:
    """Turn any error in reading the folder into an InputError that says that the folder is damaged."""
    try:
        yield
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"the result folder is incomplete or damaged: {error}", folder) from None


def spectra_as_tables(spectra: Spectra) -> dict[str, pd.DataFrame]:
    """Return the spectra, their peaks and any MS1 and MS3 data as flat tables, by the name of the file for each."""
    tables = {"spectra": spectra.table.assign(peaks_end=spectra.offsets[1:]), "peaks": _peak_table(spectra)}
    if (ms1 := spectra.ms1) is not None:
        ranges = {"start": ms1.starts, "stop": ms1.stops, "low": ms1.covered[:, 0], "high": ms1.covered[:, 1]}
        tables["ms1"] = pd.DataFrame(ranges | dict(zip(_TIMES, ms1.times.T, strict=True)))
        tables["ms1_traces"] = pd.DataFrame({"mz": ms1.mz} | dict(zip(_LEVELS, ms1.levels.T, strict=True)), copy=False)
    if spectra.ms3 is not None:
        tables["spectra"]["ms3_peaks_end"] = spectra.ms3.offsets[1:]
        tables["ms3_peaks"] = _peak_table(spectra.ms3)
    return tables


def spectra_from_tables(read: Callable[[str], pd.DataFrame], has_ms1: bool) -> Spectra:
    """Rebuild the spectra from the tables of `spectra_as_tables`. `read` returns a table, given its name."""
    table, peaks = read("spectra"), read("peaks")
    ms1 = ms3 = None
    if has_ms1:
        ranges, traces = read("ms1"), read("ms1_traces")
        starts, stops, covered, times = (
            ranges[columns].to_numpy() for columns in ("start", "stop", ["low", "high"], _TIMES)
        )
        ms1 = Ms1Traces(starts, stops, covered, times, traces["mz"].to_numpy(), traces[_LEVELS].to_numpy())
    if "ms3_peaks_end" in table:
        linked = read("ms3_peaks")
        ms3 = PeakLists(linked["mz"].to_numpy(), linked["intensity"].to_numpy(), np.append(0, table["ms3_peaks_end"]))
    offsets = np.append(0, table["peaks_end"])
    spectra = Spectra.build(table, peaks["mz"].to_numpy(), peaks["intensity"].to_numpy(), offsets)
    return replace(spectra, ms1=ms1, ms3=ms3)


def _peak_table(peaks: Spectra | PeakLists) -> pd.DataFrame:
    return pd.DataFrame({"mz": peaks.mz, "intensity": peaks.intensity}, copy=False)
