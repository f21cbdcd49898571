"""The runs of an experiment. Their spectra lie in the store, in parts that each fit into one block."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.masses import PROTON
from metasearch.model.spectra import Spectra, SpectrumFile
from metasearch.preparing.reporter_labels import label_by_reporters
from metasearch.preparing.spectrum_quality import random_pool, survey
from metasearch.scheduling.packing import Stored
from metasearch.scheduling.store import Store, temporary_key

BLOCK_SIZE = 10_000
"""The number of spectra with peaks that one step works on, at most. Scans with several precursors can add more."""
_SAMPLED_PRECURSORS = 10_000
_FEWEST_TO_TELL_TYPE, _MOST_TO_TELL_TYPE = 20, 500


@dataclass(frozen=True)
class RunPart:
    """A whole run, or every nth scan of a large one, so that each part spans the whole gradient."""

    run: str
    file: SpectrumFile | None
    source: Stored[Spectra]
    """The stored spectra that include its own. Small runs are stored together."""
    rows: Array
    """Its rows in `source`."""
    spectrum_rows: Array
    """The numbers that those spectra have in the whole experiment."""
    bytes: int

    @property
    def identity(self) -> tuple[str, str, int, int]:
        """Says which spectra it holds, whatever its run is called, for use in a cache key."""
        return self.source.key, self.source.member, int(self.rows[0]), len(self.rows)

    def take(self, chosen: Array | slice) -> "RunPart":
        rows = self.rows[chosen]
        size = self.bytes * len(rows) // len(self.rows)
        return replace(self, rows=rows, spectrum_rows=self.spectrum_rows[chosen], bytes=size)


@dataclass(frozen=True)
class Run:
    """One LC-MS run: its name, its file, and handles to its stored spectra."""

    name: str
    file: SpectrumFile | None
    """None for a run that is known only from result files."""
    parts: tuple[RunPart, ...]
    """A run without spectra has none."""
    has_peaks: bool
    spectrum_type: str
    """What a first look at the spectra shows, such as "TMTpro, sharp fragments". Runs that differ in it must not have
    their settings inferred together. It is empty if there are too few spectra to tell."""
    precursor_masses: Array
    """A sample of its precursors' masses, for estimating the memory of a search."""

    @property
    def path(self) -> str:
        """The path of its file, or its name if it has none."""
        return self.file.path if self.file else self.name

    @property
    def spectra(self) -> int:
        return sum(len(part.rows) for part in self.parts)

    def renamed(self, name: str, first_spectrum: int) -> "Run":
        """The same run under another name, in an experiment that has `first_spectrum` more spectra before it."""
        parts = (replace(part, run=name, spectrum_rows=part.spectrum_rows + first_spectrum) for part in self.parts)
        return replace(self, name=name, parts=tuple(parts))


def store_runs(spectra: Spectra, store: Store, block_size: int) -> list[Run]:
    """Put spectra that are in memory into the store, as runs."""
    return store.save(temporary_key(), cut_into_runs(spectra, block_size)).load()


def cut_into_runs(spectra: Spectra, block_size: int) -> list[Run]:
    """The runs among the spectra, ready to be saved. A spectrum's number in the experiment is its row here."""
    by_run, size = spectra.rows_by_run(), spectra.nbytes / max(len(spectra), 1)
    names = list(dict.fromkeys([*spectra.files, *spectra.table["run"].unique()]))
    parts: dict[str, list[RunPart]] = {name: [] for name in names}
    pieces = [
        (name, rows) for name in names if name in by_run for rows in _interleaved(spectra, by_run[name], block_size)
    ]
    for together in _stored_together(pieces, block_size):
        source, first = Stored.of(replace(_taken(spectra, np.concatenate([rows for _, rows in together])), files={})), 0
        for name, rows in together:
            stored_rows, first = first + np.arange(len(rows)), first + len(rows)
            parts[name].append(RunPart(name, spectra.files.get(name), source, stored_rows, rows, int(size * len(rows))))
    runs = []
    for name in names:
        rows = by_run.get(name, np.zeros(0, np.int64))
        own = spectra if len(rows) == len(spectra) else spectra.take(rows)
        described = bool(len(own.mz)), _spectrum_type(own), _some_masses(own)
        runs.append(Run(name, spectra.files.get(name), tuple(parts[name]), *described))
    return runs


def load_spectra(parts: Sequence[RunPart], ms2_only: bool = False) -> Spectra:
    """Read the parts' spectra into memory, in the experiment's order. `ms2_only` leaves out MS1 and MS3."""
    loaded = []
    for source, group in groupby(parts, lambda part: part.source):
        own = list(group)
        stored = source.load(without=("ms1", "ms3") if ms2_only else ())
        taken = _taken(stored, np.concatenate([part.rows for part in own]))
        run = np.repeat(np.arange(len(own)), [len(part.rows) for part in own])
        names = pd.array([part.run for part in own], dtype="str").take(run)
        loaded.append(replace(taken, table=taken.table.assign(run=names)))
    whole = Spectra.concatenate(loaded).in_order_of(np.concatenate([part.spectrum_rows for part in parts]))
    return replace(whole, files={part.run: part.file for part in parts if part.file})


def load_precursors(runs: Sequence[Run]) -> Spectra:
    """Read the table of all the experiment's spectra into memory, without any peaks."""
    parts = [part for run in runs for part in run.parts]
    groups = (list(own) for _, own in groupby(parts, lambda part: part.source))
    loaded = [
        (Spectra.build(load_spectra(own, ms2_only=True).table), [part.spectrum_rows for part in own]) for own in groups
    ]
    numbers = np.concatenate([np.sort(np.concatenate(rows)) for _, rows in loaded])
    return Spectra.concatenate([spectra for spectra, _ in loaded]).in_order_of(numbers)


def run_of_each_spectrum(runs: Sequence[Run]) -> pd.Categorical:
    numbers = np.empty(sum(run.spectra for run in runs), np.int32)
    for number, run in enumerate(runs):
        for part in run.parts:
            numbers[part.spectrum_rows] = number
    return pd.Categorical.from_codes(numbers, [run.name for run in runs])


def parts_with(parts: Sequence[RunPart], spectrum_rows: Array) -> tuple[RunPart, ...]:
    """The parts cut down to the spectra that have these numbers in the experiment."""
    taken = (part.take(np.isin(part.spectrum_rows, spectrum_rows)) for part in parts)
    return tuple(part for part in taken if len(part.rows))


def _taken(spectra: Spectra, rows: Array) -> Spectra:
    return spectra if np.array_equal(rows, np.arange(len(spectra))) else spectra.take(rows).compacted()


def _interleaved(spectra: Spectra, run_rows: Array, block_size: int) -> list[Array]:
    """Deal a run's scans into as many parts as it needs. The rows of a scan with several precursors stay together."""
    count = -(-len(run_rows) // block_size)
    index = spectra.table["index"].to_numpy()[run_rows]
    scan = np.cumsum((np.diff(index, prepend=-1) != 0) | (index < 0)) - 1
    return [rows for turn in range(count) if len(rows := run_rows[scan % count == turn])]


def _stored_together(pieces: Sequence[tuple[str, Array]], block_size: int) -> list[list[tuple[str, Array]]]:
    """Gather small runs until they would fill a block, so that thousands of them need few reads."""
    groups: list[list[tuple[str, Array]]] = []
    room = 0
    for name, rows in pieces:
        if len(rows) > room:
            groups.append([])
            room = block_size
        groups[-1].append((name, rows))
        room -= len(rows)
    return groups


def _spectrum_type(run: Spectra) -> str:
    if len(run) < _FEWEST_TO_TELL_TYPE or not len(run.mz):
        return ""
    pool = random_pool(run, 0, _MOST_TO_TELL_TYPE)
    reported = label_by_reporters(pool)
    label = reported.label.name if reported else "no label"
    return f"{label}, {'sharp' if survey(pool).sharp else 'blurred'} fragments"


def _some_masses(run: Spectra) -> Array:
    rows, charges = run.charge_states((2, 3))
    masses = (run.table["precursor_mz"].to_numpy()[rows] - PROTON) * charges
    return masses[:: len(masses) // (2 * _SAMPLED_PRECURSORS) + 1].astype(np.float32)
