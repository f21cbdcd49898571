"""`metasearch audit`: searching against a database with entrapment peptides, once for each seed."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.auditing.counting import Trials, count_by_part, count_by_pass, count_entrapped, count_entrapped_groups
from metasearch.auditing.estimate import CLAIMED_RATES
from metasearch.errors import InputError
from metasearch.model.proteins import Proteins
from metasearch.model.settings import Settings
from metasearch.notices import log
from metasearch.preparing.contaminants import read_contaminants
from metasearch.preparing.database.decoys import targets_only
from metasearch.preparing.database.entrapment import with_entrapment, with_entrapment_apart
from metasearch.progress import progress
from metasearch.scheduling.scheduler import Scheduler
from metasearch.searching.coordinator import Searcher
from metasearch.searching.experiment import Experiment
from metasearch.searching.first_search import add_decoys, search_blocks
from metasearch.workflows.context import RunContext
from metasearch.workflows.identify import identify
from metasearch.workflows.planning import plan_search
from metasearch.workflows.run import read_inputs

_SHORTEST_USUAL_PROTEIN = 100


def audit_files(spectra: Sequence[Path], fasta: Sequence[Path], context: RunContext, repeats: int) -> Trials:
    """Infer the settings once, then search and count the errors for so many seeds, starting at the given one."""
    given, trials = context.settings, list[Trials]()
    with context.scheduler() as scheduler:
        read, proteins = read_inputs(spectra, fasta, read_contaminants(given, context.notify), given, scheduler)
        targets = _targets_to_audit(proteins, given, scheduler)
        plan = plan_search(read.runs, targets, given, scheduler)
        if len({block.search.enzyme for block in plan.blocks}) > 1:
            raise InputError(
                "entrapment peptides are made for one enzyme, so audit the runs of each enzyme by themselves"
            )
        with progress("Audit", repeats) as advance:
            for seed in range(given.seed, given.seed + repeats):
                log.info("Audit: seed %d (%d of %d)", seed, len(trials) + 1, repeats)
                seeded = replace(plan, settings=plan.settings.changed(seed=seed))
                databases = add_decoys(with_entrapment(targets, plan.settings.search.enzyme, seed), seeded, scheduler)
                trials.append(count_errors(search_blocks(seeded, databases, scheduler), targets, scheduler))
                advance(1)
    return Trials.concatenate(trials)


def count_errors(experiment: Experiment, targets: Proteins, scheduler: Scheduler, *, groups: bool = True) -> Trials:
    """Finish a search of `with_entrapment(targets)` as a run would, and count the entrapment matches. For protein
    groups, finish it a second time with each protein's shuffled copy as a protein of its own."""
    settings = experiment.settings
    rates = tuple(sorted({*CLAIMED_RATES, settings.fdr}))
    results = identify(experiment, scheduler, with_candidates=False)
    counts, by_pass, by_part = (
        count(results, targets, rates) for count in (count_entrapped, count_by_pass, count_by_part)
    )
    del results
    if groups:
        enzyme = settings.search.enzyme
        apart = experiment.with_databases(lambda own: with_entrapment_apart(own, targets, enzyme), scheduler.workspace)
        # No notices are shown this time. They would repeat the earlier ones, and would report as missing from the FASTA
        # the peptides that ran from the end of a protein into its copy.
        results = identify(apart, scheduler.quietly(), with_candidates=False)
        counts = pd.concat([counts, count_entrapped_groups(results.proteins, targets, rates)])
    seed = settings.seed
    return Trials(counts.assign(seed=seed), by_pass.assign(seed=seed), by_part.assign(seed=seed), settings)


def _targets_to_audit(proteins: Proteins, settings: Settings, scheduler: Scheduler) -> Proteins:
    """The FASTA's targets. Raises InputError if the search cannot be given entrapment peptides."""
    if settings.decoys.method == "fasta":
        raise InputError(
            "the audit adds entrapment peptides that the FASTA's own decoys lack; leave out --decoys fasta"
        )
    for chosen in Searcher(scheduler).engines(settings):
        if chosen.engine.own_database:
            raise InputError(f"{chosen.name} searches a database of its own, so it cannot be given entrapment peptides")
    targets = targets_only(proteins, settings, scheduler.notify)
    if np.average(targets.lengths < _SHORTEST_USUAL_PROTEIN, weights=targets.lengths) > 0.5:
        scheduler.notify(
            f"Most of the FASTA is in entries of fewer than {_SHORTEST_USUAL_PROTEIN} residues. Many entrapment "
            "peptides then span a joint between an entry and its copy, so the audit overstates the error."
        )
    return targets
