"""Searching against entrapment databases, one for each seed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metasearch.errors import InputError
from metasearch.model.evidence import Evidence
from metasearch.model.proteins import Proteins
from metasearch.model.settings import Settings
from metasearch.notices import Notices, log
from metasearch.preparing.database.decoys import targets_only
from metasearch.preparing.database.entrapment import with_entrapment, with_entrapment_apart
from metasearch.progress import progress
from metasearch.workflows.audit.counting import count_by_part, count_by_pass, count_entrapped, count_entrapped_groups
from metasearch.workflows.audit.estimate import CLAIMED_RATES
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment.blocks import Run
from metasearch.workflows.experiment.first_search import Searched, search_blocks, settle_runs
from metasearch.workflows.rescore import rescore

_SHORTEST_USUAL_PROTEIN = 100


@dataclass(frozen=True)
class Trials:
    counts: pd.DataFrame
    """By seed, level and claimed_fdr."""
    by_pass: pd.DataFrame
    """By seed, pass, level and claimed_fdr."""
    by_part: pd.DataFrame
    """By seed, part (a class or a run), level and claimed_fdr."""
    settings: Settings

    @classmethod
    def concatenate(cls, trials: Sequence["Trials"]) -> "Trials":
        counts, by_pass, by_part = (
            pd.concat([getattr(each, name) for each in trials], ignore_index=True)
            for name in ("counts", "by_pass", "by_part")
        )
        return cls(counts, by_pass, by_part, trials[0].settings)


def run_trials(runs: Sequence[Run], proteins: Proteins, context: RunContext, repeats: int) -> Trials:
    """The context must have been opened."""
    if context.settings.decoys.method == "fasta":
        raise InputError(
            "the audit adds entrapment peptides that the FASTA's own decoys lack; leave out --decoys fasta"
        )
    for chosen in context.searcher().engines(context.settings):
        if chosen.engine.own_database:
            raise InputError(f"{chosen.name} searches a database of its own, so it cannot be given entrapment peptides")
    targets = targets_only(proteins, context.settings, context.notify)
    if np.average(targets.lengths < _SHORTEST_USUAL_PROTEIN, weights=targets.lengths) > 0.5:
        context.notify(
            f"Most of the FASTA is in entries of fewer than {_SHORTEST_USUAL_PROTEIN} residues. Many entrapment "
            "peptides then span a joint between an entry and its copy, so the audit overstates the error."
        )
    blocks, context = settle_runs(runs, targets, context)
    if len({block.search.enzyme for block in blocks}) > 1:
        raise InputError("entrapment peptides are made for one enzyme, so audit the runs of each enzyme by themselves")
    settings, trials = context.settings, list[Trials]()
    with progress("Audit", repeats) as advance:
        for seed in range(settings.seed, settings.seed + repeats):
            log.info("Audit: seed %d (%d of %d)", seed, len(trials) + 1, repeats)
            seeded = context.changed(seed=seed)
            searched = search_blocks(runs, blocks, with_entrapment(targets, settings.search.enzyme, seed), seeded)
            trials.append(judge(searched, targets, seeded))
            advance(1)
    return Trials.concatenate(trials)


def judge(found: Searched | Evidence, targets: Proteins, context: RunContext, *, groups: bool = True) -> Trials:
    """Finish a search of `with_entrapment(targets)` as a run would, and count. For protein groups, finish it a second
    time with each copy as a protein of its own."""
    searched = Searched.of(found) if isinstance(found, Evidence) else found
    context = context.changed(engines=searched.engines)
    settings = context.settings
    rates = tuple(sorted({*CLAIMED_RATES, settings.fdr}))
    results = rescore(searched, context, only_to_count=True)
    counts, by_pass, by_part = (
        count(results, targets, rates) for count in (count_entrapped, count_by_pass, count_by_part)
    )
    del results
    if groups:
        apart = searched.with_databases(
            lambda database: with_entrapment_apart(database, targets, settings.search.enzyme)
        )
        # Its notices would repeat the first's, and mourn the peptides that spanned a joint.
        results = rescore(apart, replace(context, notify=Notices(quiet=True)), only_to_count=True)
        counts = pd.concat([counts, count_entrapped_groups(results.proteins, targets, rates)])
    seed = settings.seed
    return Trials(counts.assign(seed=seed), by_pass.assign(seed=seed), by_part.assign(seed=seed), settings)
