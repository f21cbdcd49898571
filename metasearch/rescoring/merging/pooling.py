"""Every engine's hits in one list, over one table of distinct peptidoforms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.peptides import Peptides
from metasearch.errors import PluginError
from metasearch.model.evidence import Evidence
from metasearch.model.hits import Hits
from metasearch.model.precursors import fits_precursor
from metasearch.model.search_settings import SearchSettings
from metasearch.rescoring.merging.declared_modifications import as_declared_modifications
from metasearch.rescoring.merging.peptide_hashes import peptide_hashes


@dataclass(frozen=True)
class Pool:
    """The hits of all the engines, and the distinct peptidoforms (`forms`) and sequences that they refer to."""

    hits: pd.DataFrame
    """The columns are engine (its position in `Evidence.hits`), source_row (the row in that engine's table), spectrum,
    charge, form (a row of `forms`), and claimed_decoy (whether a result file calls the hit a decoy)."""
    forms: Peptides
    form_hashes: Array
    sequence_of_form: Array
    sequences: Peptides
    """One example peptidoform for each distinct sequence. `sequence_of_form` holds rows of this."""


def is_imported(hits: Hits) -> bool:
    """Return whether the hits came with their own proteins and decoy labels, as those of result files and servers
    do."""
    return "is_decoy" in hits.table


def pool_hits(evidence: Evidence, searches: Mapping[str, SearchSettings], notify: Callable[[str], None]) -> Pool:
    """Put every engine's hits into one table. `searches` holds the settings of the engines that we launched.

    A hit from one of those engines is left out if it does not fit its precursor's mass.
    """
    tables, parts, forms_so_far = [], [], 0
    for number, (name, hits) in enumerate(evidence.hits.items()):
        form, texts = pd.factorize(hits.table["peptidoform"])
        try:
            peptides = Peptides.parse(texts)
        except ValueError as error:
            raise PluginError(f"the hits of '{name}': {error}") from None
        table = hits.table[["spectrum", "charge"]].astype(np.int32).reset_index(drop=True)
        claimed_decoy = hits.table["is_decoy"].fillna(False).to_numpy(bool) if is_imported(hits) else False
        table = table.assign(
            engine=np.int16(number), source_row=table.index, form=form + forms_so_far, claimed_decoy=claimed_decoy
        )
        if not is_imported(hits):
            peptides = as_declared_modifications(peptides, searches[name])
            mass = peptides.masses()[form]
            precursor_mz = evidence.spectra.table["precursor_mz"].to_numpy()[table["spectrum"]]
            fits = fits_precursor(precursor_mz, table["charge"].to_numpy(), mass, searches[name])
            if not fits.all():
                notify(
                    f"{np.sum(~fits):,} of {name}'s {len(fits):,} hits miss their precursor's mass and are left out."
                )
            table = table[fits]
        tables.append(table)
        parts.append(peptides)
        forms_so_far += len(peptides)

    everything = Peptides.concatenate(parts)
    sequence_hashes, form_hashes = peptide_hashes(everything)
    form_hashes, examples, distinct_form = np.unique(form_hashes, return_index=True, return_inverse=True)
    _, sequence_examples, sequence_of_form = np.unique(
        sequence_hashes[examples], return_index=True, return_inverse=True
    )
    pooled = pd.concat(tables, ignore_index=True)
    pooled["form"] = distinct_form[pooled["form"]]
    forms = everything.take(examples)
    return Pool(pooled, forms, form_hashes, sequence_of_form, forms.take(sequence_examples))
