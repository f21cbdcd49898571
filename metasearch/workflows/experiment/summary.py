"""summary.json."""

import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

from metasearch.concluding.yields import COUNTS
from metasearch.model.results import FIRST_SEARCH
from metasearch.version import __version__
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment.first_search import Searched
from metasearch.workflows.experiment.pass_reports import PassReport

SUMMARY_FORMAT_VERSION = 1
LOOSER_FDR = 0.05


def _unknown() -> Mapping[str, int | None]:
    return dict.fromkeys(("psms", "peptides", "proteins"))


@dataclass(frozen=True)
class Counts:
    """What is accepted, by level. Without decoys that is unknown."""

    at_fdr: Mapping[str, int | None] = field(default_factory=_unknown)
    at_looser_fdr: Mapping[str, int | None] = field(default_factory=_unknown)


def summary_of(
    searched: Searched,
    reports: Mapping[str, PassReport],
    counts: Counts,
    by_engine: Mapping[str, Counts],
    by_pass: Mapping[str, Mapping[str, int]],
    context: RunContext,
) -> dict[str, Any]:
    first, record, engines = reports[FIRST_SEARCH], searched.record, searched.engines
    used = [("feature", name) for name in first.method["features"]]
    used += [(kind, first.method[kind]) for kind in ("combiner", "learner") if first.method[kind]]
    plugins = [context.registry.find(kind, name) for kind, name in used]
    later = {
        name: report.record | {"timings": report.timings} for name, report in reports.items() if report is not first
    }
    return {
        "format_version": SUMMARY_FORMAT_VERSION,
        "fdr": context.settings.fdr,
        "spectra": sum(searched.run_sizes.values()),
        "runs": list(searched.run_sizes),
        "counts": counts.at_fdr,
        "counts_at_5_percent": counts.at_looser_fdr,
        "engines": {name: by_engine.get(name, Counts()).at_fdr for name in engines},
        "engines_at_5_percent": {name: by_engine.get(name, Counts()).at_looser_fdr for name in engines},
        "imported_engines": list(searched.imported),
        "method": first.method,
        "importance": first.importance,
        "notices": list(context.notify.messages),
        "timings": dict(context.timings),
        "versions": {
            "metasearch": __version__,
            **{name: record.versions[name] for name in engines if name in record.versions},
            **{each.origin: each.version for each in plugins if each.version and each.origin != "ms-metasearch"},
            "python": platform.python_version(),
            "scikit-learn": version("scikit-learn"),
        },
        "citations": {
            **{name: text for name, text in record.citations.items() if text and name in engines},
            **{each.name: each.item.citation for each in plugins if each.item.citation},
        },
        "passes": {name: {**by_pass.get(name, dict.fromkeys(COUNTS, 0)), **later.get(name, {})} for name in reports},
        "engine_seconds": {name: seconds for name, seconds in record.seconds.items() if name in engines},
    }
