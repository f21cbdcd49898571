"""Quantifiers that read amounts from the tandem spectra of the matches, such as reporter ions."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial

import numpy as np
import pandas as pd

from metasearch.errors import MetasearchError, NotApplicable
from metasearch.host.kinds.quantifier import Identified, SpectrumQuantifier
from metasearch.host.registry import Registry
from metasearch.model.design import design_in
from metasearch.model.results import Results
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.notices import Notify, RunNotices, notify_by_run
from metasearch.preparing.given_design import GivenDesign
from metasearch.scheduling.code_version import CodeVersion
from metasearch.scheduling.over_matches import measure_matches
from metasearch.scheduling.scheduler import Scheduler


def check_design(
    design: GivenDesign, searches: Mapping[str, SearchSettings], settings: Settings, registry: Registry
) -> None:
    """Let each quantifier refuse the design before the search, as soon as each run's label is known."""
    table = design_in({"runs": list(searches)} | design.summary(searches))
    for quantifier in _chosen(settings, registry):
        quantifier.check(table, searches, settings)


def spectrum_quantities(results: Results, scheduler: Scheduler) -> dict[str, pd.DataFrame]:
    """The tables of every such quantifier that applies, by name."""
    quantities: dict[str, pd.DataFrame] = {}
    for each in _chosen(results.settings, scheduler.registry):
        with going_on_without(each.name, scheduler.notify):
            if not each.applies(results):
                continue
            code, rows = (
                CodeVersion.of([("quantifier", each.name)], scheduler.registry),
                np.arange(len(results.matches)),
            )
            measured = measure_matches("Quantifying", partial(_measure, each.name), code, results, rows, scheduler)
            reasons = [RunNotices(own.runs, [_nothing_from(each.name, *own.messages)]) for own in measured.failures]
            notify_by_run(reasons, [run for run, size in results.run_sizes.items() if size], scheduler.notify)
            if measured.tables:
                quantities |= each.tabulate(pd.concat(measured.tables), results, scheduler.notify)
    return quantities


@contextmanager
def going_on_without(quantifier: str, notify: Notify) -> Iterator[None]:
    """Turn a fault in a quantifier into a notice, since it must not cost the user the identifications."""
    try:
        yield
    except NotApplicable as reason:
        notify(_nothing_from(quantifier, str(reason)))
    except (MetasearchError, MemoryError, OSError):
        raise
    except Exception as error:
        notify(_nothing_from(quantifier, f"it failed with {type(error).__name__}: {error}"))


def _nothing_from(quantifier: str, reason: str) -> str:
    return f"The quantifier {quantifier} gives nothing: {reason.rstrip('.')}."


def _chosen(settings: Settings, registry: Registry) -> list[SpectrumQuantifier]:
    return [
        registry.create("quantifier", each.name, settings)
        for each in registry.registrations("quantifier")
        if issubclass(each.item, SpectrumQuantifier) and settings.quantifier in (None, each.name)
    ]


def _measure(name: str, found: Identified, registry: Registry) -> pd.DataFrame:
    return registry.create("quantifier", name, found.settings).measure(found)
