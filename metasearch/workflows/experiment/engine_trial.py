"""Which of the installed engines earn their time in a large experiment, judged on a sample of it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from metasearch.model.evidence import Evidence
from metasearch.model.proteins import Proteins
from metasearch.model.settings import Settings
from metasearch.notices import Notices, log
from metasearch.rescoring.single_scores import merit
from metasearch.workflows import stages
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment.blocks import Block
from metasearch.workflows.gather import search_database

FEWEST_SPECTRA, SAMPLED_SPECTRA = 8000, 1500
_GAIN_OF_ALL, _GAIN_OF_EACH = 1.03, 1.01
"""In the first search. The later passes, which have one engine, dilute it."""


def with_worthwhile_engines(blocks: Sequence[Block], proteins: Proteins, context: RunContext) -> RunContext:
    """Engines that the user named or configured always stay. The choice rests on matches alone and never on times, so
    it is the same on every machine."""
    settings, total = context.settings, sum(len(block.spectrum_rows) for block in blocks)
    if settings.engines or settings.combiner != Settings.model_fields["combiner"].default or total < FEWEST_SPECTRA:
        return context
    found = context.searcher().engines(settings)
    quick = [each.name for each in found if each.engine.quick][:1]
    optional = [each.name for each in found if each.name not in (*quick, *settings.options.get("engine", {}))]
    if not quick or not optional:
        return context
    log.info("Trying %s on a sample of the spectra", ", ".join(optional))
    with context.timed("engine trial"):
        evidence, trial = _searched_sample(max(blocks, key=lambda block: len(block.spectrum_rows)), proteins, context)
        idle = _idle(evidence, [name for name in optional if name in evidence.hits], trial)
    if idle:
        context.notify(_notice(idle, evidence, total))
    return context.changed(engines=tuple(each.name for each in found if each.name not in idle))


def _searched_sample(block: Block, proteins: Proteins, context: RunContext) -> tuple[Evidence, RunContext]:
    spectra = block.spectra()
    rows = np.linspace(0, len(spectra) - 1, min(SAMPLED_SPECTRA, len(spectra))).astype(np.int64)
    trial = replace(context.changed(search=block.search, runs={}), notify=Notices(quiet=True), timings={})
    return search_database(spectra.take(rows).compacted(), proteins, trial), trial


def _idle(evidence: Evidence, optional: Sequence[str], context: RunContext) -> list[str]:
    @cache
    def merit_without(*left_out: str) -> int:
        candidates = stages.merge(
            evidence.only(name for name in evidence.hits if name not in left_out), context
        ).candidates
        if not len(candidates):
            return 0
        candidates = stages.add_features(candidates, context)
        return merit(candidates, stages.score_candidates(candidates, context).scores)

    needed = _GAIN_OF_ALL * merit_without(*optional)
    if merit_without() <= needed:
        return list(optional)
    idle: list[str] = []
    for name in reversed(optional):
        if (rest := merit_without(*idle, name)) > needed and _GAIN_OF_EACH * rest > merit_without():
            idle.append(name)
    return sorted(idle)


def _notice(idle: Sequence[str], evidence: Evidence, total: int) -> str:
    seconds = sum(evidence.record.seconds.get(name, 0) for name in idle)
    sampled, names = len(evidence.spectra), ", ".join(idle)
    saved = f" They took {seconds:,.0f} s on it, so this saves up to {seconds * total / sampled / 60:,.0f} minutes."
    return (
        f"Engines that add too little in a sample of {sampled:,} spectra are left out: {names}.{saved * (seconds >= 1)}"
        " Those that you name with --engines search everything."
    )
