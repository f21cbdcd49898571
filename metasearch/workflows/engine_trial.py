"""Deciding which of the installed engines are worth their time in a large experiment, by trying them on a sample."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from metasearch.model.settings import Settings
from metasearch.notices import log
from metasearch.rescoring.single_scores import merit_of_q_values
from metasearch.scheduling.scheduler import Scheduler
from metasearch.searching.coordinator import Searcher
from metasearch.searching.experiment import Experiment, SearchPlan
from metasearch.searching.first_search import Databases, search_blocks
from metasearch.workflows.identify import identify

FEWEST_SPECTRA, SAMPLED_SPECTRA = 8000, 1500
_GAIN_OF_ALL, _GAIN_OF_EACH = 1.03, 1.01
"""The least gain in the first search that justifies the other engines. The later passes, with one engine, dilute it."""


def with_worthwhile_engines(plan: SearchPlan, databases: Databases, scheduler: Scheduler) -> SearchPlan:
    """Leave out the engines that add too little. Those that the user named or configured always stay.

    The choice rests on matches alone and never on times, so it is the same on every machine.
    """
    settings, total = plan.settings, sum(run.spectra for run in plan.runs)
    if settings.engines or settings.combiner != Settings.model_fields["combiner"].default or total < FEWEST_SPECTRA:
        return plan
    found = Searcher(scheduler).engines(settings)
    quick = [each.name for each in found if each.engine.quick][:1]
    optional = [each.name for each in found if each.name not in (*quick, *settings.options.get("engine", {}))]
    if not quick or not optional or any(each.engine.own_database for each in found):
        return plan
    log.info("Trying %s on a sample of the spectra", ", ".join(optional))
    with scheduler.timed("engine trial"):
        block = max(plan.blocks, key=lambda each: each.size.spectra).sample(SAMPLED_SPECTRA)
        trial = SearchPlan(plan.runs, [block], settings.changed(passes=()))
        sample = search_blocks(trial, databases, scheduler.quietly())
        idle = _idle(sample, [name for name in optional if name in sample.engines], scheduler)
    if idle:
        scheduler.notify(_notice(idle, sample, total))
    return replace(plan, settings=settings.changed(engines=tuple(each.name for each in found if each.name not in idle)))


def _idle(sample: Experiment, optional: Sequence[str], scheduler: Scheduler) -> list[str]:
    """Those of the optional engines without which the sample gives nearly as many matches."""

    @cache
    def merit_without(*left_out: str) -> int:
        fewer = sample.with_engines(name for name in sample.engines if name not in left_out)
        psms = identify(fewer, scheduler.quietly(), with_candidates=False).psms
        return merit_of_q_values(psms["q_value"][~psms["is_decoy"]].to_numpy())

    needed = _GAIN_OF_ALL * merit_without(*optional)
    if merit_without() <= needed:
        return list(optional)
    idle: list[str] = []
    for name in reversed(optional):
        if (rest := merit_without(*idle, name)) > needed and _GAIN_OF_EACH * rest > merit_without():
            idle.append(name)
    return sorted(idle)


def _notice(idle: Sequence[str], sample: Experiment, total: int) -> str:
    seconds = sum(sample.record.seconds.get(name, 0) for name in idle)
    sampled, names = sample.blocks[0].block.size.spectra, ", ".join(idle)
    saved = f" They took {seconds:,.0f} s on it, so this saves up to {seconds * total / sampled / 60:,.0f} minutes."
    return (
        f"Engines that add too little in a sample of {sampled:,} spectra are left out: {names}.{saved * (seconds >= 1)}"
        " Those that you name with --engines search everything."
    )
