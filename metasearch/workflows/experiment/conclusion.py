"""From every block's standings to the results: error rates and protein groups, over the whole experiment."""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from metasearch.arrays import Array, offsets_from
from metasearch.chemistry.naming import ModificationNames
from metasearch.concluding import tables
from metasearch.concluding.classes import class_q_values, match_classes
from metasearch.concluding.confidence import assess
from metasearch.concluding.details import with_details
from metasearch.concluding.engine_worth import peptides_of_one_engine, suggest_leaving_out
from metasearch.concluding.little_found import Circumstances, why_little_is_found
from metasearch.concluding.winners import Winners
from metasearch.concluding.yields import yields_by_pass
from metasearch.files.stored_blocks import StoredBlock, write_block
from metasearch.files.work_folders import naming_full_disk
from metasearch.model.result_blocks import HeldBlock, ResultBlock
from metasearch.model.results import FIRST_SEARCH, Results, in_blocks
from metasearch.passes.pooling import pool_passes
from metasearch.scheduling.budget import give_memory_back
from metasearch.scheduling.store import MAKE_ROOM, Kept, unique_key
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment.block_steps import KeptStandings
from metasearch.workflows.experiment.first_search import Searched
from metasearch.workflows.experiment.members import Experiment
from metasearch.workflows.experiment.pass_reports import PassReport
from metasearch.workflows.experiment.steps import Desk, Values
from metasearch.workflows.experiment.summary import LOOSER_FDR, Counts, summary_of

Alone = dict[str, tuple[Array, Array]]
"""By engine: the candidates that it puts first, and their q-values under it alone."""


def conclude(
    searched: Searched,
    experiment: Experiment,
    reports: Mapping[str, PassReport],
    context: RunContext,
    only_to_count: bool,
) -> Results:
    as_log_odds = len(experiment.groups) > 1 or any(len(each.standings.outcomes) > 1 for each in experiment.members)
    engines = searched.engines if searched.decoys_usable else ()
    gathered = _gather(experiment, as_log_odds, list(reports), engines, context)
    blocks = [] if only_to_count else _laid_out(experiment, as_log_odds, gathered.alone, gathered.starts, context)
    fields = _judged(gathered, searched, reports, as_log_odds, context)
    del gathered  # it is as large as the tables
    give_memory_back()
    if len(blocks) != 1 or not isinstance(lone := blocks[0], HeldBlock):
        return with_details(in_blocks(blocks, searched.files, searched.run_sizes, **fields))
    held, candidates, features = lone.held
    spectra = replace(held, files=searched.files)
    return with_details(Results(**fields, candidates=candidates, features=features, spectra=spectra))


@dataclass(frozen=True)
class _Gathered:
    winners: Winners
    by_engine: dict[str, Counts]
    alone: list[Alone]
    starts: Array
    """Each block's first row among all the candidates."""
    lacks_activation: bool


def _judged(
    gathered: _Gathered, searched: Searched, reports: Mapping[str, PassReport], as_log_odds: bool, context: RunContext
) -> dict[str, Any]:
    """The fields of the results that do not lie in blocks."""
    settings, fdr, has_decoys = context.settings, context.settings.fdr, searched.decoys_usable
    winners, calibrated = gathered.winners, reports[FIRST_SEARCH].calibrated and not as_log_odds
    confidence = assess(winners, fdr, calibrated=calibrated, has_decoys=has_decoys)
    classes = pd.factorize(winners.table["class"])[0][confidence.psms["winner"]]
    confidence = replace(
        confidence, psms=confidence.psms.assign(class_q_value=class_q_values(classes, confidence.psms))
    )
    # These need much room for a moment, so they come before the long tables.
    proteins, yields = tables.protein_table(winners, confidence, fdr), yields_by_pass(winners, confidence, fdr)
    give_memory_back()
    is_coisolated = winners["is_coisolated"][confidence.psms["winner"]]
    stated = replace(confidence, psms=confidence.psms[~is_coisolated])
    psms, further = (
        tables.psm_table(winners, confidence, own) for own in (stated.psms, confidence.psms[is_coisolated])
    )
    peptides = tables.peptide_table(winners, confidence, fdr)
    proposed = pd.concat([table[["peptide", "is_decoy", "q_value", "engines"]] for table in (psms, further)])
    only_from, counts = peptides_of_one_engine(proposed, peptides, searched.engines, fdr), Counts()
    if has_decoys:
        counts = Counts(stated.counts(fdr), stated.counts(LOOSER_FDR))
        suggest_leaving_out(searched.record.seconds, only_from, stated.counts(fdr)["peptides"], context.notify)
        size, database = sum(searched.run_sizes.values()), searched.blocks[0].database
        circumstances = Circumstances(size, settings.search, database, gathered.lacks_activation)
        for notice in why_little_is_found(stated.counts, fdr, circumstances):
            context.notify(notice)
    summary = summary_of(searched, reports, counts, gathered.by_engine, yields, context)
    summary["coisolated_psms"] = int(((further["q_value"] <= fdr) & ~further["is_decoy"]).sum())
    return {
        "psms": psms,
        "coisolated": further,
        "peptides": peptides,
        "proteins": proteins,
        "sequences": tables.named_proteins(winners),
        "files": {name: content for report in reports.values() for name, content in report.files.items()},
        "settings": settings,
        "summary": summary | {"peptides_only_from": only_from, "small_sample_levels": list(confidence.small_levels)},
    }


def _gather(
    experiment: Experiment, as_log_odds: bool, passes: list[str], engines: Sequence[str], context: RunContext
) -> _Gathered:
    members, listing = experiment.members, partial(_list_winners, as_log_odds, passes, engines)
    calls = [
        each.call(partial(listing, each.standings), experiment.settings, unique_key("winners")) for each in members
    ]
    listed: list[Kept] = replace(experiment.steps, lasting=False).run("Gathering the winners", calls)
    starts = offsets_from(np.array([kept.load("candidates") for kept in listed]))

    def loaded(name: str) -> list[Winners]:
        return [Desk(context, None, own.databases).load(kept, name) for own, kept in zip(members, listed, strict=True)]

    alone: list[Alone] = [{} for _ in members]
    fdr = context.settings.fdr
    by_engine = {
        name: _engine_alone(name, loaded(f"engine {at}"), starts, alone, fdr) for at, name in enumerate(engines)
    }
    winners = Winners.concatenate(loaded("winners"), starts[:-1].tolist())
    lacks_activation = all(kept.load("lacks_activation") for kept in listed)
    context.opened_workspace.discard(listed)
    return _Gathered(winners, by_engine, alone, starts, lacks_activation)


def _list_winners(
    as_log_odds: bool, passes: list[str], engines: Sequence[str], kept: KeptStandings, desk: Desk
) -> Values:
    assert desk.block is not None
    standings = kept.load(desk)
    pooled, first = pool_passes(standings, as_log_odds), standings.outcomes[0].merged
    candidates = pooled.merged.candidates
    described = tables.described_matches(candidates, pooled.winners, desk.block.spectrum_rows)
    searches = [each.merged.candidates.search for each in standings.outcomes]
    names = ModificationNames({mod: None for each in searches for mod in (*each.fixed_mods, *each.variable_mods)})
    described["protein_ends"] = pd.array([*map(names.protein_ends, described["peptidoform"].tolist())], "str")
    described["class"] = match_classes(described, names, searches[0].fixed_mods)
    winners = Winners.of(pooled.merged, pooled.scores, pooled.winners, pd.Index(passes).get_indexer(described["pass"]))
    return {
        "winners": replace(winners, table=pd.concat([winners.table, described], axis=1)),
        "candidates": len(candidates),
        "lacks_activation": bool(len(desk.spectra.mz) and (desk.spectra.table["activation"] == "").all()),
        **{
            f"engine {at}": Winners.of(first, first.candidates.main_score(name), plain=True)
            for at, name in enumerate(engines)
        },
    }


def _engine_alone(engine: str, parts: Sequence[Winners], starts: Array, alone: Sequence[Alone], fdr: float) -> Counts:
    confidence = assess(Winners.concatenate(parts, starts[:-1].tolist()), fdr)
    q = confidence.psms.sort_values("winner")["q_value"].to_numpy()
    by_block = np.split(q, np.cumsum([len(part.table) for part in parts])[:-1])
    for own, part, values in zip(alone, parts, by_block, strict=True):
        own[engine] = part["candidate"], values
    return Counts(confidence.counts(fdr), confidence.counts(LOOSER_FDR))


def _laid_out(
    experiment: Experiment, as_log_odds: bool, alone: Sequence[Alone], starts: Array, context: RunContext
) -> list[ResultBlock]:
    workspace, steps, token = context.opened_workspace, experiment.steps, uuid.uuid4().hex
    calls = []
    for member, own in zip(experiment.members, alone, strict=True):
        folder = None if steps.hold else workspace.folder / f"results-{token}-{member.number}"
        rows = range(int(starts[member.number]), int(starts[member.number + 1]))
        step = partial(_lay_out, as_log_odds, own, rows, folder, member.standings)
        calls.append(member.call(step, experiment.settings))
    blocks = [answer["block"] for answer in steps.run("Laying out the candidates", calls)]
    if steps.hold:
        return blocks
    lease = workspace.lend_folder()
    return [replace(block, lease=lease) for block in blocks]


def _lay_out(
    as_log_odds: bool, alone: Alone, rows: range, folder: Path | None, kept: KeptStandings, desk: Desk
) -> Values:
    assert desk.block is not None
    pooled, q_values = pool_passes(kept.load(desk), as_log_odds), {}
    for engine, (winners, q) in alone.items():
        q_values[engine] = np.full(len(rows), np.nan)
        q_values[engine][winners] = q
    candidates = tables.candidate_table(pooled.merged, pooled.scores, desk.block.spectrum_rows, q_values)
    block = HeldBlock(desk.block.spectrum_rows, rows, (desk.spectra, candidates, pooled.merged.candidates.features))
    if folder is None:
        return {"block": block}
    with naming_full_disk(folder.parents[2], MAKE_ROOM):
        write_block(block, folder)
    return {"block": StoredBlock(block.spectrum_rows, rows, folder)}
