"""The stage `quantify`: the design, the choice of quantifiers, and amounts by sample."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.chemistry.mass_labels import MassLabel
from metasearch.errors import InputError, MetasearchError
from metasearch.host.kinds.quantifier import BY_CHANNEL, PrecursorQuantifier
from metasearch.model.design import design_in, design_of
from metasearch.model.results import Results, amended
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import NO_QUANTIFIER
from metasearch.notices import Notify, named_few
from metasearch.preparing.design import fitted_to_runs, with_channels_of_runs
from metasearch.preparing.design_files import read_design
from metasearch.quantifying.amounts import amounts
from metasearch.searching.trial.labels import names_a_label
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment.measuring import no_quantities, spectrum_quantifiers, spectrum_quantities
from metasearch.workflows.experiment.precursor_ions import precursor_ions

_BY_SAMPLE = ("protein_quantities", "peptide_quantities", "site_quantities", "intensity_quantiles")


class GivenDesign:
    """The user's design, if there is one. Each step checks it against what is known by then."""

    def __init__(self, file: str, notify: Notify) -> None:
        self._path = Path(file).expanduser()
        self._table = read_design(self._path, notify) if file else None

    def fit(self, files: Mapping[str, str], left_out: Mapping[str, str] | None = None) -> None:
        """`files` has each run's path. Those that were `left_out` as damaged may be listed."""
        if self._table is not None:
            lost = {file: file for file in left_out or ()}
            self._table = fitted_to_runs(self._table, self._path, {**files, **lost}, optional=lost)

    def check(self, searches: Mapping[str, SearchSettings], context: RunContext) -> None:
        """Before the search, once each run's label is known."""
        design = design_in({"runs": list(searches)} | self.summary(searches))
        for quantifier in spectrum_quantifiers(context.settings, context):
            quantifier.check(design, searches, context.settings)

    def summary(self, searches: Mapping[str, SearchSettings]) -> dict[str, object]:
        """What results keep of it."""
        channels = {run: label.names for run, search in searches.items() if (label := label_of(search))}
        if self._table is None:
            return {"channels": channels}
        return {
            "channels": channels,
            "design": with_channels_of_runs(self._table, self._path, channels).to_dict("records"),
        }


def label_of(search: SearchSettings) -> MassLabel | None:
    return MassLabel.among(search.fixed_mods, search.variable_mods)


def with_quantities(results: Results, context: RunContext) -> Results:
    if results.settings.quantifier == NO_QUANTIFIER:
        return amended(results, quantities={})
    with context.opened() as context, context.timed("quantify"):
        tables = spectrum_quantities(results, context)
        by_channel = set(tables[BY_CHANNEL]["run"]) if BY_CHANNEL in tables else set()
        return _with_amounts(results, tables | _from_precursors(results, by_channel, context), context.notify)


def with_another_design(results: Results, file: str, normalise: bool | None, notify: Notify) -> Results:
    """From the ions that the results hold. `file` may be "", and `normalise` None, to keep what they have."""
    tables = {name: table for name, table in (results.quantities or {}).items() if name not in _BY_SAMPLE}
    if not (file or {"ions", BY_CHANNEL} & set(tables)):
        raise InputError("these results have no ions to normalise")
    settings, summary, earlier = results.settings, dict(results.summary), design_of(results)
    if normalise is not None:
        settings = settings.changed(quantities=settings.quantities.model_copy(update={"normalise": normalise}))
    if file:
        design, known = GivenDesign(file, notify), results.spectrum_files
        design.fit({run: known[run].path if run in known else run for run in summary["runs"]})
        summary |= design.summary({run: results.search_of(run) for run in summary["runs"]})
    results = amended(results, settings=settings.changed(design=file or settings.design), summary=summary)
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


def _from_precursors(results: Results, by_channel: set[str], context: RunContext) -> dict[str, pd.DataFrame]:
    chosen, files = results.settings.quantifier, results.spectrum_files
    kinds = (
        each for each in context.registry.registrations("quantifier") if issubclass(each.item, PrecursorQuantifier)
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
        context.notify(f"No amounts are measured in {lacking}, for lack of MS1 scans that resolve isotopes.")
    if name is None or not measurable or not results.summary["counts"]["psms"]:
        return {}
    design = design_of(results)
    by_label: dict[MassLabel | None, list[str]] = {}
    for run in measurable:
        by_label.setdefault(label_of(searches[run]), []).append(run)
    fractions = dict(zip(design["run"], design["fraction"], strict=True))
    try:
        found = [precursor_ions(results, name, own, label, fractions, context) for label, own in by_label.items()]
    except (MetasearchError, MemoryError, OSError):
        raise
    except Exception as error:  # it must not cost the identifications
        context.notify(no_quantities(name, f"it failed with {type(error).__name__}: {error}"))
        return {}
    return {
        key: pd.concat([own[key] for own in found if key in own], ignore_index=True) for each in found for key in each
    }


def _from_neighbours_only(ions: pd.DataFrame, design: pd.DataFrame, notify: Notify) -> pd.DataFrame:
    """The ions were transferred under the earlier design."""
    ion = ions.groupby(["lightest_form", "charge", "faims_voltage"]).ngroup()
    fraction = ions["run"].map(dict(zip(design["run"], design["fraction"], strict=True))).astype(int)
    donors = pd.MultiIndex.from_arrays([ion[~ions["transferred"]], fraction[~ions["transferred"]]])
    is_near = np.any([pd.MultiIndex.from_arrays([ion, fraction + step]).isin(donors) for step in (-1, 0, 1)], axis=0)
    if not is_near.all():
        notify(f"{(~is_near).sum():,} transferred ions are left out, as no neighbouring fraction identified them.")
    return ions[is_near].reset_index(drop=True)
