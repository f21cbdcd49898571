"""From spectra that are all in memory to the engines' hits, with one set of search settings."""

from dataclasses import replace

from metasearch.model.evidence import Evidence
from metasearch.model.proteins import Proteins
from metasearch.model.spectra import Spectra
from metasearch.notices import Notices
from metasearch.passes.choice import with_passes_settled
from metasearch.preparing.database.decoys import build_database, targets_only
from metasearch.preparing.importing.decoys import fault_with_decoys, require_same_decoys
from metasearch.rescoring.merging.pooling import is_imported
from metasearch.searching.trial.open_settings import infer_search_settings
from metasearch.workflows.context import RunContext


def with_one_search(context: RunContext) -> RunContext:
    if context.settings.runs:
        context.notify("The settings under [runs] are not used: here all the runs share those under [search].")
    return context.changed(runs={})


def settle_search_settings(spectra: Spectra, proteins: Proteins, context: RunContext) -> RunContext:
    """Fill in what the user left open."""
    context.searcher().check_ready(context.settings)  # a missing engine should fail before the trial search
    context = with_one_search(context)
    context = replace(context, settings=with_passes_settled(context.settings, context.searcher()))
    with context.timed("infer"):
        targets = targets_only(proteins, context.settings, Notices(quiet=True))
        inferred = infer_search_settings(spectra, targets, context.searcher(), context.settings)
    return context.changed(search=inferred.search)


def search_database(spectra: Spectra, proteins: Proteins, context: RunContext) -> Evidence:
    """Make the decoys and run the engines, with the settings as they stand."""
    with context.timed("decoys"):
        spare = context.create("combiner", context.settings.combiner).spare_decoys
        database = build_database(proteins, context.settings, context.notify, spare)
    with context.timed("search"):
        evidence = context.searcher().search(spectra, database, context.settings)
    servers = {name: hits for name, hits in evidence.hits.items() if is_imported(hits)}
    if len(evidence.hits) > 1:
        for name, hits in servers.items():
            require_same_decoys(name, hits, database)
    elif servers and (fault := fault_with_decoys(servers, spectra)):
        context.notify(f"No q-values can be given. {fault}.")
        return replace(evidence, decoys_usable=False)
    return evidence


def gather_evidence(spectra: Spectra, proteins: Proteins, context: RunContext) -> tuple[Evidence, RunContext]:
    """Also returns the context with its settings resolved."""
    context = settle_search_settings(spectra, proteins, context)
    evidence = search_database(spectra, proteins, context)
    return evidence, context.changed(engines=tuple(evidence.hits))
