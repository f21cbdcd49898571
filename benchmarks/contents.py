"""The sections of docs/benchmarks.md, by the names that the command line and the page's markers use."""

from collections.abc import Callable

from benchmarks.sections import (
    amounts,
    engines,
    error_rate,
    fingerprints,
    first_search,
    fitted_models,
    foreign_proteome,
    large_experiments,
    later_passes,
    near_misses,
    published_methods,
    reporter_ions,
    simulated_truth,
    sites,
    small_samples,
    speed,
)
from benchmarks.tables import Table

Section = Callable[[], list[Table]]


def _by_name(*sections: Section) -> dict[str, Section]:
    return {section.__name__.replace("_", "-"): section for section in sections}


DEFAULT_SECTIONS = _by_name(
    later_passes.headline,
    later_passes.later_passes,
    engines.engines,
    first_search.first_search,
    first_search.features,
    error_rate.error_rate,
    error_rate.error_rate_of_small_runs,
    foreign_proteome.foreign_proteome,
    simulated_truth.simulated_truth,
    near_misses.near_misses,
    small_samples.small_samples,
    small_samples.blanks,
    sites.simulated_sites,
    sites.real_sites,
    amounts.known_ratios,
    amounts.mixed_runs,
    amounts.beside_openms,
    reporter_ions.reporter_ions,
    fitted_models.fitted_models,
    published_methods.published_error_rate,
    published_methods.published_sensitivity,
    fingerprints.fingerprints,
    speed.speed,
    speed.speed_pin,
)
SECTIONS = DEFAULT_SECTIONS | _by_name(
    error_rate.error_rate_of_four_engines,
    error_rate.error_rate_of_ten_runs,
    large_experiments.large_experiments,
    large_experiments.million_spectra,
    large_experiments.cluster,
)
"""The default sections, and the long ones that run only by name."""
