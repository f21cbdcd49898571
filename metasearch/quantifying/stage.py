"""The quantify stage: choosing the quantifiers, and turning what they measure into amounts by sample."""

import numpy as np
import pandas as pd

from metasearch.chemistry.mass_labels import MassLabel
from metasearch.errors import InputError
from metasearch.host.kinds.quantifier import BY_CHANNEL, PrecursorQuantifier
from metasearch.model.design import design_of
from metasearch.model.results import Results, amended
from metasearch.model.settings import NO_QUANTIFIER
from metasearch.notices import Notify, named_few
from metasearch.preparing.given_design import GivenDesign, label_of
from metasearch.preparing.reporter_labels import names_a_label
from metasearch.quantifying.amounts import amounts
from metasearch.quantifying.from_spectra import going_on_without, spectrum_quantities
from metasearch.quantifying.precursor_ions import precursor_ions
from metasearch.scheduling.scheduler import Scheduler

_BY_SAMPLE = ("protein_quantities", "peptide_quantities", "site_quantities", "intensity_quantiles")


def with_design(results: Results, design: GivenDesign) -> Results:
    """Record in the summary which sample each run and channel holds. The design has been fitted to the runs."""
    searches = {run: results.search_of(run) for run in results.summary["runs"]}
    return amended(results, summary=results.summary | design.summary(searches))


def with_quantities(results: Results, scheduler: Scheduler) -> Results:
    """Measure reporter ions or precursors, as each run calls for, and add the amounts by sample."""
    if results.settings.quantifier == NO_QUANTIFIER:
        return amended(results, quantities={})
    with scheduler.timed("quantify"):
        tables = spectrum_quantities(results, scheduler)
        by_channel = set(tables[BY_CHANNEL]["run"]) if BY_CHANNEL in tables else set()
        return _with_amounts(results, tables | _from_precursors(results, by_channel, scheduler), scheduler.notify)


def with_another_design(results: Results, file: str, normalise: bool | None, notify: Notify) -> Results:
    """Work out the amounts again from the ions that the results hold. An empty `file` keeps their design, and None for
    `normalise` keeps their choice."""
    tables = {name: table for name, table in (results.quantities or {}).items() if name not in _BY_SAMPLE}
    if not (file or {"ions", BY_CHANNEL} & set(tables)):
        raise InputError("these results have no ions to normalise")
    settings, earlier = results.settings, design_of(results)
    if normalise is not None:
        settings = settings.changed(quantities=settings.quantities.model_copy(update={"normalise": normalise}))
    if file:
        known = results.spectrum_files
        paths = {run: known[run].path if run in known else run for run in results.summary["runs"]}
        results = with_design(results, GivenDesign.read(file, notify).fitted_to(paths))
    results = amended(results, settings=settings.changed(design=file or settings.design))
    before, now = (
        set(own[["run", "kit", "impurities"]].itertuples(index=False)) for own in (earlier, design_of(results))
    )
    if any(kit or impurities for _, kit, impurities in now - before):
        notify("The kits and impurities of the search stay. To apply this design's, repeat `metasearch run` with it.")
    if "ions" in tables:
        tables["ions"] = _from_neighbours_only(tables["ions"], design_of(results), notify)
    return _with_amounts(results, tables, notify)


def _with_amounts(results: Results, tables: dict[str, pd.DataFrame], notify: Notify) -> Results:
    if BY_CHANNEL in tables:
        has_values = tables[BY_CHANNEL].filter(regex=r"^\d").notna().groupby(tables[BY_CHANNEL]["run"]).any()
        channels = {run: has_values.columns[own].tolist() for run, own in has_values.iterrows()}
        results = amended(
            results, summary=results.summary | {"channels": {**results.summary.get("channels", {}), **channels}}
        )
    return amended(results, quantities=tables | amounts(results, tables, notify))


def _from_precursors(results: Results, by_channel: set[str], scheduler: Scheduler) -> dict[str, pd.DataFrame]:
    chosen, files = results.settings.quantifier, results.spectrum_files
    kinds = (
        each for each in scheduler.registry.registrations("quantifier") if issubclass(each.item, PrecursorQuantifier)
    )
    name = next((each.name for each in kinds if (each.name == chosen if chosen else each.item.by_default)), None)
    searches = {
        run: results.search_of(run) for run, size in results.run_sizes.items() if size and run not in by_channel
    }
    # With an isobaric label, a precursor is the sum of all the samples.
    runs = [run for run, own in searches.items() if chosen or not names_a_label(own.fixed_mods + own.variable_mods)]
    measurable = [run for run in runs if run in files and files[run].ms1_peaks]
    if name and len(measurable) < len(runs) and (measurable or chosen or "design" in results.summary):
        lacking = named_few([run for run in runs if run not in measurable])
        scheduler.notify(f"No amounts are measured in {lacking}, for lack of MS1 scans that resolve isotopes.")
    if name is None or not measurable or not results.summary["counts"]["psms"]:
        return {}
    design = design_of(results)
    by_label: dict[MassLabel | None, list[str]] = {}
    for run in measurable:
        by_label.setdefault(label_of(searches[run]), []).append(run)
    fractions = dict(zip(design["run"], design["fraction"], strict=True))
    found = []
    with going_on_without(name, scheduler.notify):
        found = [precursor_ions(results, name, own, label, fractions, scheduler) for label, own in by_label.items()]
    return {
        key: pd.concat([own[key] for own in found if key in own], ignore_index=True) for each in found for key in each
    }


def _from_neighbours_only(ions: pd.DataFrame, design: pd.DataFrame, notify: Notify) -> pd.DataFrame:
    """Drop the transferred ions that no neighbouring fraction identified. Another design allowed them."""
    ion = ions.groupby(["lightest_form", "charge", "faims_voltage"]).ngroup()
    fraction = ions["run"].map(dict(zip(design["run"], design["fraction"], strict=True))).astype(int)
    donors = pd.MultiIndex.from_arrays([ion[~ions["transferred"]], fraction[~ions["transferred"]]])
    is_near = np.any([pd.MultiIndex.from_arrays([ion, fraction + step]).isin(donors) for step in (-1, 0, 1)], axis=0)
    if not is_near.all():
        notify(f"{(~is_near).sum():,} transferred ions are left out, as no neighbouring fraction identified them.")
    return ions[is_near].reset_index(drop=True)
