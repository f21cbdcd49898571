"""The conclude stage: error rates and protein groups over the whole experiment, as the tables of the results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from metasearch.concluding import tables
from metasearch.concluding.classes import class_q_values
from metasearch.concluding.confidence import assess
from metasearch.concluding.details import with_details
from metasearch.concluding.engine_worth import peptides_of_one_engine, suggest_leaving_out
from metasearch.concluding.gathering import Gathered, gather_winners, store_candidates
from metasearch.concluding.little_found import SearchFacts, why_little_is_found
from metasearch.concluding.summary import Counts, summary_of
from metasearch.concluding.yields import yields_by_pass
from metasearch.model.result_blocks import ResultBlock
from metasearch.model.results import FIRST_SEARCH, LargeTables, Results
from metasearch.passes.block_state import BlockState
from metasearch.passes.report import PassReport
from metasearch.scheduling.budget import give_memory_back
from metasearch.scheduling.scheduler import Scheduler
from metasearch.searching.experiment import Experiment


def conclude(
    experiment: Experiment,
    states: Sequence[BlockState],
    reports: Mapping[str, PassReport],
    scheduler: Scheduler,
    with_candidates: bool,
) -> Results:
    """Without `with_candidates`, the results lack `candidates`, `features` and `spectra`, which saves time."""
    with scheduler.timed("confidence"):
        gathered = gather_winners(states, list(reports), experiment.decoys_usable, experiment.settings.fdr, scheduler)
        blocks = store_candidates(states, gathered, scheduler) if with_candidates else []
        results = _results(gathered, experiment, reports, blocks, scheduler)
        del gathered  # It is as large as the tables.
        give_memory_back()
        return with_details(results)


def _results(
    gathered: Gathered,
    experiment: Experiment,
    reports: Mapping[str, PassReport],
    blocks: Sequence[ResultBlock],
    scheduler: Scheduler,
) -> Results:
    settings, winners, notify = experiment.settings, gathered.winners, scheduler.notify
    fdr, calibrated = settings.fdr, reports[FIRST_SEARCH].calibrated and not gathered.as_log_odds
    confidence = assess(winners, fdr, calibrated=calibrated, has_decoys=experiment.decoys_usable)
    classes = pd.factorize(winners.table["class"])[0][confidence.psms["winner"]]
    confidence = replace(
        confidence, psms=confidence.psms.assign(class_q_value=class_q_values(classes, confidence.psms))
    )
    # These two need much memory for a moment, so they come before the long tables.
    proteins, yields = tables.protein_table(winners, confidence, fdr), yields_by_pass(winners, confidence, fdr)
    give_memory_back()
    is_coisolated = winners["is_coisolated"][confidence.psms["winner"]]
    stated = replace(confidence, psms=confidence.psms[~is_coisolated])
    psms, coisolated = (
        tables.psm_table(winners, confidence, own) for own in (stated.psms, confidence.psms[is_coisolated])
    )
    peptides = tables.peptide_table(winners, confidence, fdr)
    proposed = pd.concat([table[["peptide", "is_decoy", "q_value", "engines"]] for table in (psms, coisolated)])
    only_from, counts = peptides_of_one_engine(proposed, peptides, experiment.engines, fdr), Counts()
    if experiment.decoys_usable:
        counts = Counts.of(stated, fdr)
        suggest_leaving_out(experiment.record.seconds, only_from, stated.counts(fdr)["peptides"], notify)
        size, database = sum(experiment.run_sizes.values()), experiment.blocks[0].database.load().from_fasta
        searched = database if len(database.proteins) else None
        facts = SearchFacts(size, settings.search, searched, gathered.lacks_activation)
        for notice in why_little_is_found(stated.counts, fdr, facts):
            notify(notice)
    by_engine = {name: own.counts for name, own in gathered.engines.items()}
    summary = summary_of(experiment, reports, counts, by_engine, yields, scheduler.registry)
    summary["coisolated_psms"] = int(((coisolated["q_value"] <= fdr) & ~coisolated["is_decoy"]).sum())
    files = {run.name: run.file for run in experiment.runs if run.file}
    large = LargeTables(blocks, files, experiment.run_sizes, any(run.has_peaks for run in experiment.runs))
    return large.in_results(
        psms=psms,
        coisolated=coisolated,
        peptides=peptides,
        proteins=proteins,
        sequences=tables.named_proteins(winners),
        files={name: content for report in reports.values() for name, content in report.files.items()},
        settings=settings,
        summary=summary | {"peptides_only_from": only_from, "small_sample_levels": list(confidence.small_levels)},
    )
