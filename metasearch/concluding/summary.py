"""What summary.json holds."""

import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from metasearch.concluding.confidence import Confidence
from metasearch.concluding.yields import COUNTS
from metasearch.host.registry import Registry
from metasearch.model.results import FIRST_SEARCH, Results, amended
from metasearch.passes.report import PassReport
from metasearch.scheduling.scheduler import Scheduler
from metasearch.searching.experiment import Experiment
from metasearch.version import __version__

SUMMARY_FORMAT_VERSION = 1
_LOOSER_FDR = 0.05


def _unknown() -> Mapping[str, int | None]:
    return dict.fromkeys(("psms", "peptides", "proteins"))


@dataclass(frozen=True)
class Counts:
    """The number of accepted PSMs, peptides and protein groups. Without decoys these are unknown."""

    at_fdr: Mapping[str, int | None] = field(default_factory=_unknown)
    at_looser_fdr: Mapping[str, int | None] = field(default_factory=_unknown)

    @classmethod
    def of(cls, confidence: Confidence, fdr: float) -> "Counts":
        return cls(confidence.counts(fdr), confidence.counts(_LOOSER_FDR))


def summary_of(
    experiment: Experiment,
    reports: Mapping[str, PassReport],
    counts: Counts,
    by_engine: Mapping[str, Counts],
    by_pass: Mapping[str, Mapping[str, int]],
    registry: Registry,
) -> dict[str, Any]:
    first, record, engines = reports[FIRST_SEARCH], experiment.record, experiment.engines
    method = first.method
    used = [("feature", name) for name in method["features"]]
    used += [(kind, name) for kind, name in (("combiner", method["combiner"]), ("learner", method["learner"])) if name]
    plugins = [registry.find(kind, name) for kind, name in used]
    later = {
        name: (asdict(report.scope) if report.scope else {})
        | {"notices": report.step_notices, "timings": report.timings}
        for name, report in reports.items()
        if report is not first
    }
    return {
        "format_version": SUMMARY_FORMAT_VERSION,
        "fdr": experiment.settings.fdr,
        "spectra": sum(experiment.run_sizes.values()),
        "runs": list(experiment.run_sizes),
        "counts": counts.at_fdr,
        "counts_at_5_percent": counts.at_looser_fdr,
        "engines": {name: by_engine.get(name, Counts()).at_fdr for name in engines},
        "engines_at_5_percent": {name: by_engine.get(name, Counts()).at_looser_fdr for name in engines},
        "imported_engines": list(experiment.imported),
        "method": method,
        "importance": first.importance,
        "notices": [],
        "timings": {},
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


def with_inputs(results: Results, fasta: Sequence[Path], left_out: Mapping[str, str]) -> Results:
    """Add to the summary the names of the FASTA files, and the spectrum files that could not be read."""
    named = {"fasta": [path.name for path in fasta], "runs_left_out": dict(left_out)}
    return amended(results, summary=results.summary | named)


def with_notices_and_timings(results: Results, scheduler: Scheduler) -> Results:
    """Add to the summary the notices that have been given so far, and the time that each stage has taken."""
    notices = list(dict.fromkeys([*results.summary["notices"], *scheduler.notify.messages]))
    timings = {**results.summary["timings"], **scheduler.timings}
    return amended(results, summary=results.summary | {"notices": notices, "timings": timings})
