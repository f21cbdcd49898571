"""What is read from the spectra of the matches, block by block: the sites of modifications, and quantities."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.modification import Modification
from metasearch.concluding.sites.forms import DEAMIDATION
from metasearch.concluding.sites.table import COLUMNS, REVISED, site_table
from metasearch.errors import MetasearchError, NotApplicable
from metasearch.files.stored_blocks import StoredBlock
from metasearch.host.kinds.quantifier import Identified, SpectrumQuantifier
from metasearch.model.design import design_of
from metasearch.model.result_blocks import HeldBlock, ResultBlock
from metasearch.model.results import Results, added_by_passes, amended, listed_rows
from metasearch.model.run_settings import runs_by_kind
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.notices import Notices
from metasearch.scheduling.store import Kept, unique_key
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment.identity import Code
from metasearch.workflows.experiment.needs import measuring_memory
from metasearch.workflows.experiment.steps import Call, Desk, Memory, Steps, Values, relay

Measure = Callable[[Identified, Desk], pd.DataFrame]


def with_sites(results: Results, context: RunContext) -> Results:
    """The matches stay as they are."""
    with context.opened() as context, context.timed("sites"):
        return amended(results, sites=sites_of(results, context))


def with_best_forms(results: Results, context: RunContext) -> Results:
    """With the sites, and with each listed match in the form that fits best. Deamidation competes even if no pass has
    searched for it, unless the user has said which modifications there are."""
    is_open = "variable_mods" in (results.settings.widen or ()) and bool(results.settings.passes)
    added = [str(DEAMIDATION)] * (
        is_open and not any(abs(each.mass - DEAMIDATION.mass) < 0.002 for each in results.modifications)
    )
    with context.opened() as context, context.timed("sites"):
        table = sites_of(amended(results, summary=results.summary | {"forms": {"modifications": added}}), context, True)
    revised, sites = table[table["modification"].isna()].set_index("candidate"), table.dropna(subset="modification")
    sites = sites[COLUMNS].astype(dict.fromkeys(("position", "possible_sites"), np.int64)).reset_index(drop=True)
    if revised.empty:
        return amended(results, sites=sites)
    tables = {"psms": results.psms.copy(deep=False), "coisolated": results.coisolated.copy(deep=False)}
    for own in tables.values():
        is_revised = own["candidate"].isin(revised.index)
        for name in REVISED:
            own.loc[is_revised, name] = revised.loc[own["candidate"][is_revised], name].astype(own[name].dtype).array
    record = {"modifications": added * bool((sites["modification"] == DEAMIDATION.name).any()), "revised": len(revised)}
    return amended(results, **tables, sites=sites, summary=results.summary | {"forms": record})


def sites_of(results: Results, context: RunContext, competing: bool = False) -> pd.DataFrame:
    """Best match first. Empty without peaks."""
    rows = listed_rows(results.matches, results.settings.fdr) if results.has_peaks else np.zeros(0, np.int64)
    proteins = context.opened_workspace.shared(unique_key("proteins"), proteins=results.sequences)
    tables, _ = _by_block(
        "Placing sites", partial(_sites, proteins, competing), Code.of([], context.registry), results, rows, context
    )
    found = [table for table in tables if len(table)]
    return pd.concat(found).sort_index(kind="stable", ignore_index=True) if found else pd.DataFrame(columns=COLUMNS)


def spectrum_quantifiers(settings: Settings, context: RunContext) -> list[SpectrumQuantifier]:
    return [
        context.registry.create("quantifier", each.name, settings)
        for each in context.registry.registrations("quantifier")
        if issubclass(each.item, SpectrumQuantifier) and settings.quantifier in (None, each.name)
    ]


def spectrum_quantities(results: Results, context: RunContext) -> dict[str, pd.DataFrame]:
    quantities: dict[str, pd.DataFrame] = {}
    for each in spectrum_quantifiers(results.settings, context):
        try:
            if not each.applies(results):
                continue
            code, rows = Code.of([("quantifier", each.name)], context.registry), np.arange(len(results.matches))
            tables, failures = _by_block("Quantifying", partial(_measured, each.name), code, results, rows, context)
            reasons = [(runs, [no_quantities(each.name, reason)]) for runs, reason in failures]
            relay(reasons, context.notify, [run for run, size in results.run_sizes.items() if size])
            if tables:
                quantities |= each.tabulate(pd.concat(tables), results, context.notify)
        except NotApplicable as reason:
            context.notify(no_quantities(each.name, reason))
        except (MetasearchError, MemoryError, OSError):
            raise
        except Exception as error:  # it must not cost the identifications
            context.notify(no_quantities(each.name, f"it failed with {type(error).__name__}: {error}"))
    return quantities


def no_quantities(name: str, reason: object) -> str:
    return f"The quantifier {name} gives nothing: {str(reason).rstrip('.')}."


def _sites(proteins: Kept, competing: bool, found: Identified, desk: Desk) -> pd.DataFrame:
    return site_table(found, proteins.resident("proteins"), competing)


def _measured(name: str, found: Identified, desk: Desk) -> pd.DataFrame:
    return desk.context.create("quantifier", name).measure(found)


@dataclass(frozen=True)
class _BlockMatches:
    block: ResultBlock
    matches: pd.DataFrame
    searches: Mapping[str, SearchSettings]
    added: tuple[Modification, ...]
    design: pd.DataFrame

    def by_kind(self, desk: Desk) -> Iterator[tuple[list[str], Identified]]:
        spectra, spectrum_rows = self.block.spectra(), self.block.spectrum_rows
        for runs, search in runs_by_kind(self.searches):
            matches = self.matches[self.matches["run"].isin(runs)]
            own = np.flatnonzero(spectra.table["run"].isin(runs))
            yield (
                runs,
                Identified(
                    spectra=spectra if len(own) == len(spectra) else spectra.take(own),
                    matches=matches.assign(spectrum=np.searchsorted(spectrum_rows[own], matches["spectrum_row"])),
                    search=search,
                    modifications=tuple(dict.fromkeys([*search.fixed_mods, *search.variable_mods, *self.added])),
                    settings=desk.context.settings,
                    design=self.design,
                ),
            )


def _measure(measure: Measure, own: _BlockMatches, desk: Desk) -> Values:
    tables, failures = [], []
    for runs, found in own.by_kind(desk):
        try:
            tables.append(measure(found, desk))
        except NotApplicable as reason:
            failures.append((runs, str(reason)))
    return {"tables": tables, "failures": failures}


def _by_block(
    doing: str, measure: Measure, code: Code, results: Results, rows: Array, context: RunContext
) -> tuple[list[pd.DataFrame], list[tuple[list[str], str]]]:
    """The tables, and the runs that have none with the reason. `rows` are positions in `results.matches`."""
    blocks, matches, workspace = results.blocks, results.matches.reset_index(drop=True), context.opened_workspace
    quiet = RunContext(context.settings, context.registry, context.resources, Notices(quiet=True), workspace=workspace)
    if all(isinstance(block, StoredBlock) and block.lease for block in blocks):
        steps = Steps.wherever_possible(quiet, doing, code, hold=True)
    else:
        steps = Steps(quiet, workspace.here, code, hold=True, lasting=False)
    owner = np.searchsorted(
        [block.candidate_rows.stop for block in blocks], matches["candidate"].to_numpy()[rows], "right"
    )
    scores = np.concatenate([results.psms["score"], results.coisolated["score"]])
    is_coisolated = np.argsort(-scores, kind="stable") >= len(results.psms)
    matches["is_coisolated"] = is_coisolated if len(results.coisolated) else False
    settings, calls = results.settings.changed(runs={}), []
    modifications, design = added_by_passes(results), design_of(results)
    for number, own in pd.Series(rows).groupby(owner):
        block, taken = blocks[number], matches.take(own.to_numpy())
        searches = {run: results.search_of(run) for run in taken["run"].unique()}
        of_plexes = design[design["plex"].isin(design["plex"][design["run"].isin(searches)])]
        step = partial(_measure, measure, _BlockMatches(block, taken, searches, modifications, of_plexes))
        calls.append(
            Call(
                step=step,
                settings=settings,
                memory=Memory(0) if isinstance(block, HeldBlock) else measuring_memory(block),
            )
        )
    answers = steps.run(doing, calls)
    return [table for each in answers for table in each["tables"]], [
        one for each in answers for one in each["failures"]
    ]
