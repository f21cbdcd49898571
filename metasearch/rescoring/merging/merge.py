"""The merge stage: one row per spectrum, charge and peptidoform, with every engine's scores side by side."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.masses import ISOTOPE_STEP
from metasearch.host.profiles import engine_search_settings
from metasearch.model.candidates import Candidates
from metasearch.model.competition import best_of_each, scramble
from metasearch.model.database import SPARE_DECOY, TARGET
from metasearch.model.evidence import Evidence
from metasearch.model.precursors import isotope_errors, mass_differences
from metasearch.model.settings import Settings
from metasearch.notices import Notify
from metasearch.rescoring.merging import sequence_properties
from metasearch.rescoring.merging.guessing import without_guesses
from metasearch.rescoring.merging.pooling import Pool, is_imported, pool_hits
from metasearch.rescoring.merging.protein_origins import UNPLACED, ProteinOrigins, trace_origins

_NEARLY_ALL = 0.98


@dataclass(frozen=True)
class Merged:
    """The candidates, together with the proteins that their sequences come from."""

    candidates: Candidates
    sequence: Array
    """Each candidate's row in `origins`."""
    origins: ProteinOrigins

    def take(self, rows: Array) -> "Merged":
        sequences, sequence = np.unique(self.sequence[rows], return_inverse=True)
        return Merged(self.candidates.take(rows), sequence, self.origins.take(sequences))


def merge(evidence: Evidence, settings: Settings, notify: Notify) -> Merged:
    """Merge the engines' hits into candidates, and map them to proteins. An engine that is only guessing is left
    out."""
    merged = _merge(evidence, settings, notify)
    useful = without_guesses(evidence, merged.candidates, notify)
    return merged if useful is evidence else _merge(useful, settings, lambda notice: None)


def _merge(evidence: Evidence, settings: Settings, notify: Notify) -> Merged:
    search = evidence.search
    launched = [name for name, hits in evidence.hits.items() if not is_imported(hits)]
    searches = {name: engine_search_settings(settings.changed(search=search), name) for name in launched}
    pool = pool_hits(evidence, searches, notify)
    claims = _claims(pool, evidence)
    claimed_proteins = claims[["sequence", "proteins", "is_decoy"]]
    origins = trace_origins(pool.sequences, evidence.database, claimed_proteins, search, settings.decoys.tag)
    hits = _placeable(pool, origins, notify)

    spectrum, charge, form = (hits[column].to_numpy(np.int64) for column in ("spectrum", "charge", "form"))
    tiebreak = scramble(pool.form_hashes[form] ^ scramble(spectrum * 256 + charge, settings.seed), settings.seed)
    # A spectrum's rows are sorted by a hash, so that their order reveals neither the decoys nor the engines' order.
    _, examples, row_of_hit = np.unique(
        spectrum.astype(np.uint64) << np.uint64(36) | tiebreak >> np.uint64(28), return_index=True, return_inverse=True
    )
    spectrum, charge, form = spectrum[examples], charge[examples], form[examples]
    sequence = pool.sequence_of_form[form]

    forms = sequence_properties.spelt_as_in_database(pool.forms, pool.sequence_of_form, origins)
    mass = forms.masses()[form]
    difference = mass_differences(evidence.spectra.table["precursor_mz"].to_numpy()[spectrum], charge, mass)
    isotope_error = isotope_errors(difference, mass, search)
    fully_mapped = _explains_both_labels(origins)
    termini = sequence_properties.termini_from_flanks(pool.sequences, claims, search.enzyme)
    if fully_mapped:
        termini = np.where(origins.termini >= 0, origins.termini, termini)
    twin_hash = sequence_properties.twin_hashes(pool.sequences, origins, search.enzyme)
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
            "missed_cleavages": sequence_properties.missed_cleavages(pool.sequences, search.enzyme)[sequence],
            "twin_group": np.unique(twin_hash, return_inverse=True)[1][sequence],
            "twin_hash": twin_hash[sequence],
            "tiebreak": tiebreak[examples],
            "is_decoy": origins.kind[sequence] != TARGET,
            "is_spare_decoy": origins.kind[sequence] == SPARE_DECOY,
        }
    )
    candidates = Candidates(
        table=table,
        peptides=forms.take(form),
        engine_scores=_side_by_side(evidence, hits, row_of_hit, len(table)),
        features=pd.DataFrame(index=table.index),
        families=origins.membership[sequence],
        proteins=origins.database.proteins,
        twins_known=False,
        spectra=evidence.spectra,
        engines={name: hits.scores for name, hits in evidence.hits.items()},
        search=search,
    )
    if fully_mapped and evidence.database is not None and evidence.database.from_fasta.twins_known:
        families = sequence_properties.twin_families(origins)[sequence]
        candidates = replace(candidates, families=families, proteins=origins.database.targets, twins_known=True)
    return Merged(candidates, sequence, origins)


def _claims(pool: Pool, evidence: Evidence) -> pd.DataFrame:
    """Return what each imported hit says of its sequence: its proteins, its flanks, and whether it is a decoy."""
    columns = {"sequence": "int64", "is_decoy": "bool", "proteins": "str", "flank_before": "str", "flank_after": "str"}
    parts = [pd.DataFrame(columns=list(columns)).astype(columns)]
    for number, hits in enumerate(evidence.hits.values()):
        if is_imported(hits):
            own = pool.hits[pool.hits["engine"] == number]
            stated = hits.table.reindex(columns=list(columns)).take(own["source_row"])
            sequence, is_decoy = pool.sequence_of_form[own["form"]], own["claimed_decoy"].to_numpy()
            parts.append(stated.assign(sequence=sequence, is_decoy=is_decoy).astype(columns))
    return pd.concat(parts, ignore_index=True)


def _placeable(pool: Pool, origins: ProteinOrigins, notify: Notify) -> pd.DataFrame:
    sequence = pool.sequence_of_form[pool.hits["form"]]
    kind = origins.kind[sequence]
    unplaced = kind == UNPLACED
    if unplaced.any():
        example = pool.sequences.take(sequence[unplaced][:1]).sequences()[0]
        notify(f"{unplaced.sum():,} hits (such as {example}) are in no protein of the FASTA and are left out.")
    # A decoy hit whose sequence is also in a target cannot count as a decoy. As a target, it would be an error that the
    # decoys do not account for.
    also_a_target = np.where(kind == TARGET, pool.hits["claimed_decoy"], origins.in_targets[sequence])
    if also_a_target.any():
        notify(f"Decoy hits with a sequence that is also in the targets are left out: {also_a_target.sum():,}.")
    return pool.hits[~unplaced & ~also_a_target]


def _explains_both_labels(origins: ProteinOrigins) -> bool:
    """Return whether nearly all the target sequences and nearly all the decoy sequences were found in the FASTA.

    If not, no feature may use anything from the FASTA, because that would tell targets from decoys.
    """
    mapped = origins.termini >= 0
    sides = origins.kind == TARGET, (origins.kind != TARGET) & (origins.kind != UNPLACED)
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
