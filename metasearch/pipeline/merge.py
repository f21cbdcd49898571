"""The merge stage: one row per spectrum, charge and peptidoform, with every engine's scores side by side."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metasearch.chemistry.masses import ISOTOPE_STEP
from metasearch.config.profiles import engine_search_settings
from metasearch.merging import surroundings
from metasearch.merging.parentage import UNPLACED, Parentage, trace_parentage
from metasearch.merging.pooling import Pool, is_imported, pool_hits
from metasearch.merging.precursors import isotope_errors, mass_differences
from metasearch.model.arrays import Array
from metasearch.model.candidates import Candidates
from metasearch.model.database import SPARE_DECOY, TARGET
from metasearch.model.evidence import Evidence
from metasearch.pipeline.context import RunContext
from metasearch.statistics.competition import best_of_each, scramble

_NEARLY_ALL = 0.98


@dataclass(frozen=True)
class Merged:
    candidates: Candidates
    sequence: Array
    """Each candidate's row in `parentage`."""
    parentage: Parentage


def merge(evidence: Evidence, context: RunContext) -> Merged:
    search, settings = evidence.search, context.settings
    launched = [name for name, hits in evidence.hits.items() if not is_imported(hits)]
    searches = {name: engine_search_settings(context.changed(search=search).settings, name) for name in launched}
    pool = pool_hits(evidence, searches, context.notify)
    claims = _claims(pool, evidence)
    claimed_proteins = claims[["sequence", "proteins", "is_decoy"]]
    parentage = trace_parentage(pool.sequences, evidence.database, claimed_proteins, search, settings.decoys.tag)
    hits = _placeable(pool, parentage, context)

    spectrum, charge, form = (hits[column].to_numpy(np.int64) for column in ("spectrum", "charge", "form"))
    tiebreak = scramble(pool.form_hashes[form] ^ scramble(spectrum * 256 + charge, settings.seed), settings.seed)
    # Within a spectrum, rows go in the order of a hash: it knows nothing of labels or of the engines' order.
    _, examples, row_of_hit = np.unique(
        spectrum.astype(np.uint64) << np.uint64(36) | tiebreak >> np.uint64(28), return_index=True, return_inverse=True
    )
    spectrum, charge, form = spectrum[examples], charge[examples], form[examples]
    sequence = pool.sequence_of_form[form]

    forms = surroundings.spelt_as_in_database(pool.forms, pool.sequence_of_form, parentage)
    mass = forms.masses()[form]
    difference = mass_differences(evidence.spectra.table["precursor_mz"].to_numpy()[spectrum], charge, mass)
    isotope_error = isotope_errors(difference, mass, search)
    fully_mapped = _explains_both_labels(parentage)
    termini = surroundings.termini_from_flanks(pool.sequences, claims, search.enzyme)
    if fully_mapped:
        termini = np.where(parentage.termini >= 0, parentage.termini, termini)
    table = pd.DataFrame(
        {
            "spectrum": spectrum,
            "charge": charge,
            "peptide": forms.sequences().array.take(form),
            "peptidoform": forms.proforma().array.take(form),
            "mass": mass,
            "isotope_error": isotope_error,
            "mass_error": difference - isotope_error * ISOTOPE_STEP,
            "enzymatic_termini": termini[sequence],
            "missed_cleavages": surroundings.missed_cleavages(pool.sequences, search.enzyme)[sequence],
            "twin_group": surroundings.twin_groups(pool.sequences, parentage, search.enzyme)[sequence],
            "tiebreak": tiebreak[examples],
            "is_decoy": parentage.kind[sequence] != TARGET,
            "is_spare_decoy": parentage.kind[sequence] == SPARE_DECOY,
        }
    )
    candidates = Candidates(
        table=table,
        peptides=forms.take(form),
        engine_scores=_side_by_side(evidence, hits, row_of_hit, len(table)),
        features=pd.DataFrame(index=table.index),
        families=parentage.membership[sequence],
        proteins=parentage.database.proteins,
        twins_known=False,
        spectra=evidence.spectra,
        engines={name: hits.scores for name, hits in evidence.hits.items()},
        search=search,
    )
    if fully_mapped and evidence.database is not None and evidence.database.twins_known:
        families, targets = surroundings.twin_families(parentage)
        proteins = parentage.database.proteins.take(targets)
        candidates = replace(candidates, families=families[sequence], proteins=proteins, twins_known=True)
    return Merged(candidates, sequence, parentage)


def _claims(pool: Pool, evidence: Evidence) -> pd.DataFrame:
    """What result files say about the origin of each sequence."""
    columns = {"sequence": "int64", "is_decoy": "bool", "proteins": "str", "flank_before": "str", "flank_after": "str"}
    parts = [pd.DataFrame(columns=list(columns)).astype(columns)]
    for number, hits in enumerate(evidence.hits.values()):
        if is_imported(hits):
            own = pool.hits[pool.hits["engine"] == number]
            stated = hits.table.reindex(columns=list(columns)).take(own["source_row"])
            sequence, is_decoy = pool.sequence_of_form[own["form"]], own["claimed_decoy"].to_numpy()
            parts.append(stated.assign(sequence=sequence, is_decoy=is_decoy).astype(columns))
    return pd.concat(parts, ignore_index=True)


def _placeable(pool: Pool, parentage: Parentage, context: RunContext) -> pd.DataFrame:
    sequence = pool.sequence_of_form[pool.hits["form"]]
    kind = parentage.kind[sequence]
    unplaced = kind == UNPLACED
    if unplaced.any():
        example = pool.sequences.take(sequence[unplaced][:1]).sequences()[0]
        context.notify(f"{unplaced.sum():,} hits (such as {example}) are in no protein of the FASTA and are left out.")
    # Such a hit cannot count as a decoy, and as a target it would be an error that no decoy stands for.
    two_faced = np.where(kind == TARGET, pool.hits["claimed_decoy"], parentage.in_targets[sequence])
    if two_faced.any():
        context.notify(f"{two_faced.sum():,} decoy hits have a sequence that is also in the targets and are left out.")
    return pool.hits[~unplaced & ~two_faced]


def _explains_both_labels(parentage: Parentage) -> bool:
    """Whether the FASTA holds the decoys as well as the targets. If not, nothing learnt from it may reach a feature."""
    mapped = parentage.termini >= 0
    sides = parentage.kind == TARGET, (parentage.kind != TARGET) & (parentage.kind != UNPLACED)
    return bool(mapped.any()) and all(mapped[side].sum() >= _NEARLY_ALL * side.sum() for side in sides)


def _side_by_side(evidence: Evidence, hits: pd.DataFrame, row_of_hit: Array, rows: int) -> pd.DataFrame:
    columns = {}
    for number, (name, given) in enumerate(evidence.hits.items()):
        own = np.flatnonzero(hits["engine"] == number)
        source = hits["source_row"].to_numpy()[own]
        main = given.scores[0].oriented(given.table[given.scores[0].name].to_numpy(np.float64, na_value=np.nan)[source])
        best = best_of_each(row_of_hit[own], np.nan_to_num(main, nan=-np.inf), np.zeros(len(own)))
        for column in ("rank", *(score.name for score in given.scores)):
            values = np.full(rows, np.nan)
            values[row_of_hit[own[best]]] = given.table[column].to_numpy(np.float64, na_value=np.nan)[source[best]]
            columns[f"{name}:{column}"] = values
    return pd.DataFrame(columns, copy=False)
