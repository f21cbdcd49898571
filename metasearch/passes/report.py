"""What a pass has to say of itself: its notices, what it searched for, and how it scored."""

import tempfile
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path

import pandas as pd

from metasearch.files.tsv import write_tsv
from metasearch.model.results import FIRST_SEARCH
from metasearch.notices import Notices, RunNotices, named_few, notify_by_run
from metasearch.preparing.database.digestion import REQUIRED_TERMINI
from metasearch.rescoring.combining import VOTING, Method, Trained


@dataclass(frozen=True)
class Remarks:
    """What a pass plugin told the user through `Findings.notify` and `Findings.attach`."""

    notices: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The tables for the result folder, by file name."""


@dataclass(frozen=True)
class SearchScope:
    """How far a later pass searched. These fields go into summary.json."""

    spectra_by_round: list[int]
    specificity: str
    missed_cleavages: int
    modifications: list[str]
    """The variable modifications that the first search lacked."""

    def joined(self, other: "SearchScope") -> "SearchScope":
        return SearchScope(
            [*map(sum, zip_longest(self.spectra_by_round, other.spectra_by_round, fillvalue=0))],
            min(self.specificity, other.specificity, key=REQUIRED_TERMINI.__getitem__),
            max(self.missed_cleavages, other.missed_cleavages),
            list(dict.fromkeys([*self.modifications, *other.modifications])),
        )


@dataclass(frozen=True, kw_only=True)
class PassReport:
    notices: list[str]
    """The notices that the user is always shown."""
    step_notices: list[str]
    """The notices of a later pass's searches, features and training. Most repeat the first search's."""
    scope: SearchScope | None
    files: dict[str, bytes]
    method: Method
    """Like `calibrated` and `importance`, it describes the model that scored the most spectra."""
    calibrated: bool
    importance: dict[str, float]
    timings: dict[str, float] = field(default_factory=dict)


class PassLog:
    """Collects what the steps of one pass report, block by block."""

    def __init__(self, name: str) -> None:
        self.step_keys: list[str] = []
        """The keys under which the steps have saved their answers."""
        self._name = name
        self._notices: list[RunNotices] = []
        self._step_notices: list[RunNotices] = []
        self._tables: dict[str, list[tuple[Sequence[str], pd.DataFrame]]] = {}
        self._scope: SearchScope | None = None
        self._models: list[tuple[int, Trained]] = []

    def add_remarks(self, runs: Sequence[str], remarks: Remarks) -> None:
        self._notices.append(RunNotices(runs, remarks.notices))
        for name, table in remarks.tables.items():
            self._tables.setdefault(name, []).append((runs, table))

    def add_step_notices(self, runs: Sequence[str], notices: Sequence[str]) -> None:
        self._step_notices.append(RunNotices(runs, notices))

    def add_scope(self, scope: SearchScope) -> None:
        self._scope = self._scope.joined(scope) if self._scope else scope

    def add_model(self, trained: Trained, spectra: int) -> None:
        self._models.append((spectra, trained))

    def report(self, all_runs: Collection[str], found_any: bool) -> PassReport:
        """A later pass that has not `found_any` matches to keep does not count as having searched for modifications."""
        is_first, shown, of_steps = self._name == FIRST_SEARCH, Notices(quiet=True), Notices(quiet=True)
        notify_by_run(self._step_notices, all_runs, shown if is_first else of_steps)
        notify_by_run(self._notices, all_runs, shown)
        models = [trained for _, trained in sorted(self._models, key=lambda model: -model[0])] or [VOTING]
        files = {name: _as_tsv(tables) for name, tables in self._tables.items()}
        return PassReport(
            notices=shown.messages,
            step_notices=of_steps.messages,
            scope=replace(self._scope, modifications=[]) if self._scope and not found_any else self._scope,
            files=_with_model_files(files, models) if is_first else files,
            method=models[0].method,
            calibrated=models[0].calibrated,
            importance=dict(models[0].importance),
        )


def left_out_notice(name: str, reason: Exception) -> str:
    return f"The pass {name} is left out: {str(reason).rstrip('.')}."


def _with_model_files(files: Mapping[str, bytes], models: Sequence[Trained]) -> dict[str, bytes]:
    """Each kind of run has its own model, so a file name that is taken gets the model's number in front."""
    files = dict(files)
    for number, model in enumerate(models, 1):
        files |= {f"{number}-{name}" if name in files else name: content for name, content in model.files.items()}
    return files


def _as_tsv(tables: Sequence[tuple[Sequence[str], pd.DataFrame]]) -> bytes:
    """Where several kinds of run have a table each, a column says which runs each row is about."""
    whole = tables[0][1] if len(tables) == 1 else pd.concat([own.assign(runs=named_few(runs)) for runs, own in tables])
    with tempfile.TemporaryDirectory() as folder:
        write_tsv(whole, Path(folder, "table.tsv"))
        return Path(folder, "table.tsv").read_bytes()
