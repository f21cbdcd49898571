"""The columns that follow from the proteins' headers and sequences."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from metasearch.chemistry.masses import average_masses
from metasearch.model.places import Places
from metasearch.model.proteins import Proteins
from metasearch.model.results import Results, amended
from metasearch.preparing.contaminants import is_usual_contaminant
from metasearch.preparing.genes import gene_name

_PLACE = {"start": "Int64", "end": "Int64", "before": "str", "after": "str"}


def with_details(results: Results, respell: bool = True) -> Results:
    """Add the columns that come from the FASTA: gene, contaminant flag, protein length and mass, and peptide positions.

    With `respell`, each peptide's I and L are also spelt as in the first protein of its group.
    """
    proteins, peptides, places = results.proteins, results.peptides, results.places
    names = pd.concat([table[["protein_group", "is_decoy"]] for table in (proteins, peptides)])
    groups = _described(names.drop_duplicates("protein_group"), results.sequences)
    peptides = peptides.assign(**_first_places(peptides, places))
    tables = {
        "proteins": proteins.assign(**groups.loc[proteins["protein_group"]].set_axis(proteins.index)),
        "peptides": peptides.assign(
            **groups.loc[peptides["protein_group"], ["gene", "is_contaminant"]].set_axis(peptides.index)
        ),
    }
    if respell and (spellings := _spellings(peptides, places)):
        tables |= {name: _respelt(getattr(results, name), spellings) for name in ("psms", "coisolated")}
        tables["peptides"] = _respelt(tables["peptides"], spellings)
    return amended(results, **tables)


def with_contaminants(results: Results, contaminants: Proteins) -> Results:
    """Set `is_contaminant` also for the groups in which a protein has the accession or sequence of one of
    `contaminants`."""
    if not len(contaminants):
        return results
    sequences = set(contaminants.sequences())
    marked = {*contaminants.accessions, *(name for name, own in results.places.sequences.items() if own in sequences)}

    def marking(table: pd.DataFrame) -> pd.DataFrame:
        groups = [name for name in table["protein_group"].unique() if not marked.isdisjoint(name.split(";"))]
        return table.assign(is_contaminant=table["is_contaminant"] | table["protein_group"].isin(groups))

    return amended(results, proteins=marking(results.proteins), peptides=marking(results.peptides))


def _described(groups: pd.DataFrame, sequences: Proteins | None) -> pd.DataFrame:
    """Return the gene, is_contaminant, length and mass of each protein group, indexed by the group's name.

    A decoy has no gene, and is never a contaminant.
    """
    known = sequences or Proteins.from_strings([], [])
    descriptions = dict(zip(known.accessions, known.descriptions, strict=True))
    members = [name.split(";") for name in groups["protein_group"].tolist()]
    targets: list[list[str]] = [
        [] if is_decoy else own for own, is_decoy in zip(members, groups["is_decoy"], strict=True)
    ]
    leaders = pd.Index(known.accessions).get_indexer([own[0] for own in members])
    columns = {
        "gene": pd.array(
            [_joined(gene_name(name, descriptions.get(name, "")) for name in own) for own in targets], "str"
        ),
        "is_contaminant": np.array([any(map(is_usual_contaminant, own)) for own in targets], np.bool_),
        "length": pd.array(np.append(known.lengths, np.nan)[leaders], "Int64"),
        "mass": np.append(average_masses(known.residues, known.offsets), np.nan)[leaders].round(1),
    }
    return pd.DataFrame(columns, groups["protein_group"])


def _joined(names: Iterable[str]) -> str:
    return ";".join(dict.fromkeys(filter(None, names)))


def _first_places(peptides: pd.DataFrame, places: Places) -> pd.DataFrame:
    pairs = zip(peptides["peptide"].tolist(), peptides["protein_group"].tolist(), strict=True)
    found = (places.find(peptide, group.partition(";")[0]) for peptide, group in pairs)
    rows = [own[0][1:] if own else (None, None, "", "") for own in found]
    return pd.DataFrame(rows, peptides.index, list(_PLACE)).astype(_PLACE)


def _spellings(peptides: pd.DataFrame, places: Places) -> dict[str, str]:
    """Return the spelling in its group's first protein of each shared peptide that is now spelt otherwise.

    The keys are the sequences with every I written as L.
    """
    shared = peptides[peptides["proteins"].str.contains(";", regex=False) & peptides["start"].notna()]
    columns = (shared[name].tolist() for name in ("peptide", "protein_group", "start", "end"))
    spelt = (
        (peptide, places.sequences[group.partition(";")[0]][start - 1 : end])
        for peptide, group, start, end in zip(*columns, strict=True)
    )
    return {peptide.replace("I", "L"): own for peptide, own in spelt if own != peptide}


def _respelt(table: pd.DataFrame, spellings: dict[str, str]) -> pd.DataFrame:
    plain = table["peptide"].str.replace("I", "L")
    own = plain[plain.isin(list(spellings))].map(spellings).astype("str")
    columns = {"peptide": own}
    if "peptidoform" in table:
        forms = zip(table["peptidoform"][own.index].tolist(), own.tolist(), strict=True)
        columns["peptidoform"] = pd.Series([_with_letters(form, letters) for form, letters in forms], own.index, "str")
    return table.assign(**{name: table[name].mask(table.index.isin(own.index), new) for name, new in columns.items()})


def _with_letters(peptidoform: str, sequence: str) -> str:
    letters = iter(sequence)
    return re.sub("[A-Z]", lambda _: next(letters), peptidoform)
