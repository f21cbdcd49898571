"""What a pass has to say of itself, gathered from its blocks."""

import tempfile
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from metasearch.files.tsv import write_tsv
from metasearch.notices import Notices, named_few
from metasearch.passes.calibration import FoldedCalibration
from metasearch.preparing.database.digestion import REQUIRED_TERMINI
from metasearch.rescoring.combining import Scored
from metasearch.scheduling.store import Kept
from metasearch.workflows.experiment.blocks import Block
from metasearch.workflows.experiment.steps import relay

Said = list[tuple[Sequence[str], Sequence[str]]]


@dataclass(frozen=True, kw_only=True)
class PassReport:
    calibrations: dict[int, FoldedCalibration]
    """By block, for those in which it stands."""
    told: list[str]
    record: dict[str, Any]
    """For the summary."""
    files: dict[str, bytes]
    method: dict[str, Any]
    """This, `calibrated` and `importance` are of the model that judged the most spectra."""
    calibrated: bool
    importance: dict[str, float]
    timings: dict[str, float] = field(default_factory=dict)


class Reporter:
    def __init__(self, name: str | None, runs: Collection[str]) -> None:
        """`name` is None for the first search."""
        self._name, self._runs = name, runs
        self._told: Said = []
        self._tables: dict[str, list[tuple[Sequence[str], pd.DataFrame]]] = {}
        self._record: dict[str, Any] = {}
        self._models: list[tuple[int, Scored]] = []

    def tell(self, notice: str, runs: Sequence[str] = ()) -> None:
        self._told.append((runs, [notice]))

    def heard(self, runs: Sequence[str], notices: Sequence[str], tables: Mapping[str, pd.DataFrame]) -> None:
        self._told.append((runs, notices))
        for name, table in tables.items():
            self._tables.setdefault(name, []).append((runs, table))

    def searched(self, block: Block, described: Kept) -> None:
        self.heard(list(block.searches), described.load("told"), described.load("tables"))
        if (search := described.load("searched")) is None:
            return
        record, by_round = self._record, np.bincount(described.load("queries")["round"]).tolist()
        added = [str(each) for each in search.variable_mods if each not in block.search.variable_mods]
        self._record = {
            "spectra_by_round": [*map(sum, zip_longest(record.get("spectra_by_round", ()), by_round, fillvalue=0))],
            "specificity": min(record.get("specificity", "full"), search.specificity, key=REQUIRED_TERMINI.__getitem__),
            "missed_cleavages": max(record.get("missed_cleavages", 0), search.missed_cleavages),
            "modifications": list(dict.fromkeys([*record.get("modifications", ()), *added])),
        }

    def learnt(self, scored: Scored, spectra: int) -> None:
        self._models.append((spectra, scored))

    def report(self, said: Said, calibrations: dict[int, FoldedCalibration]) -> PassReport:
        """What the steps `said` is recorded too for a later pass. One that is dropped has searched for nothing."""
        told, recorded = Notices(quiet=True), Notices(quiet=True)
        relay(said, recorded if self._name else told, self._runs)
        relay(self._told, told, self._runs)
        record = self._record if calibrations or not self._record else self._record | {"modifications": []}
        models = [scored for _, scored in sorted(self._models, key=lambda model: -model[0])] or [
            Scored(np.zeros(0), {})
        ]
        files = {name: _as_tsv(tables) for name, tables in self._tables.items()}
        for number, model in enumerate(() if self._name else models, 1):
            files |= {f"{number}-{name}" if name in files else name: content for name, content in model.files.items()}
        return PassReport(
            calibrations=calibrations,
            told=told.messages,
            record=record | {"notices": recorded.messages},
            files=files,
            method=models[0].method,
            calibrated=models[0].calibrated,
            importance=dict(models[0].importance),
        )


def _as_tsv(tables: Sequence[tuple[Sequence[str], pd.DataFrame]]) -> bytes:
    """Where several kinds of run have a table each, a column says whose rows are whose."""
    whole = tables[0][1] if len(tables) == 1 else pd.concat([own.assign(runs=named_few(runs)) for runs, own in tables])
    with tempfile.TemporaryDirectory() as folder:
        write_tsv(whole, Path(folder, "table.tsv"))
        return Path(folder, "table.tsv").read_bytes()
