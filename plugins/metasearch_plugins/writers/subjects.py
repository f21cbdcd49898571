"""What the user means by a name: proteins, by accession or gene, or a peptide."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from metasearch.plugin import InputError, Results
from metasearch.plugin.writing import gene_name

_SHORTEST_PEPTIDE, _MOST_SUGGESTED = 5, 5
_MODIFICATION = re.compile(r"\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)")
_DATABASE = re.compile("[a-z]{0,3}")
_FLANKED = re.compile(r"[A-Z_-]\.(.+)\.[A-Z_-]")


@dataclass(frozen=True)
class Subject:
    title: str
    introduction: str
    accession: str
    """Of the protein whose sequence is shown."""
    group: pd.DataFrame | None
    """Its one row of `Results.proteins`, if it is a protein that is in a group."""
    peptides: pd.DataFrame


class Subjects:
    def __init__(self, results: Results) -> None:
        self._results, known = results, results.sequences
        self._descriptions = dict(zip(known.accessions, known.descriptions, strict=True)) if known else {}

    def named(self, queries: Iterable[str]) -> list[Subject]:
        """An accession or a part of one comes before a gene, and a gene before a peptide. Letter case is ignored."""
        found: dict[str, Subject] = {}
        unknown = []
        for query in queries:
            accessions = [name for part in query.split(";") for name in self._aliases.get(part.strip().lower(), ())]
            if accessions:
                for subject in self._proteins(accessions):
                    found.setdefault(subject.accession, subject)
            elif peptide := self._peptide(query):
                found.setdefault(peptide.title, peptide)
            else:
                unknown.append(
                    f"'{query}' names no protein, gene or peptide that has a match. {self._suggested(query)}"
                )
        if unknown:
            raise InputError("\n".join(map(str.strip, unknown)))
        return list(found.values())

    @cached_property
    def _group_of(self) -> dict[str, int]:
        groups = self._results.proteins["protein_group"].tolist()
        return {name: row for row, group in enumerate(groups) for name in group.split(";")}

    @cached_property
    def _names(self) -> dict[str, list[str]]:
        """By any name for it, the accessions. A decoy answers only to its whole accession."""
        lists = self._results.peptides[["proteins", "is_decoy"]].drop_duplicates("proteins")
        listed = lists.assign(proteins=lists["proteins"].str.split(";")).explode("proteins").drop_duplicates("proteins")
        names: dict[str, list[str]] = {}
        for accession, is_decoy in zip(listed["proteins"].tolist(), listed["is_decoy"].tolist(), strict=True):
            fields = [field for field in accession.split("|") if not _DATABASE.fullmatch(field)]
            bare = [re.sub(r"(?i)^(con_|cont_|contam_)_?|[.#]\d+$", "", field) for field in fields]
            others = [] if is_decoy else [*fields, *bare, gene_name(accession, self._descriptions.get(accession, ""))]
            for name in dict.fromkeys(filter(None, [accession, *others])):
                names.setdefault(name, []).append(accession)
        return names

    @cached_property
    def _aliases(self) -> dict[str, list[str]]:
        aliases: dict[str, list[str]] = {}
        for name, accessions in self._names.items():
            aliases.setdefault(name.lower(), []).extend(accessions)
        return aliases

    def _proteins(self, accessions: list[str]) -> list[Subject]:
        """Of a gene's isoforms, one for each group. Those in no group are shown only if none is in one."""
        rows = sorted({self._group_of[name] for name in accessions if name in self._group_of})
        return [self._group(row) for row in rows] or [self._ungrouped(name) for name in dict.fromkeys(accessions)]

    def _group(self, row: int) -> Subject:
        group = self._results.proteins.iloc[[row]]
        leader, *others = members = group["protein_group"].iloc[0].split(";")
        sentences = [
            self._descriptions.get(leader, ""),
            f"The peptides cannot tell it from {', '.join(others)}" * bool(others),
            "It is marked as a contaminant" * bool(group["is_contaminant"].iloc[0]),
            "It is a decoy" * bool(group["is_decoy"].iloc[0]),
        ]
        introduction = " ".join(f"{each.rstrip('.')}." for each in sentences if each)
        return Subject(self._title(leader), introduction, leader, group, self._held_by(members))

    def _ungrouped(self, accession: str) -> Subject:
        why = "It is in no protein group: other proteins explain its peptides, or its decoy has the better match."
        introduction = f"{self._descriptions.get(accession, '').rstrip('.')}. {why}".removeprefix(". ")
        return Subject(self._title(accession), introduction, accession, None, self._held_by([accession]))

    def _title(self, accession: str) -> str:
        gene = gene_name(accession, self._descriptions.get(accession, ""))
        return f"{gene} ({accession})" if gene else accession

    def _held_by(self, accessions: list[str]) -> pd.DataFrame:
        peptides = self._results.peptides
        return peptides[peptides["proteins"].str.contains(f"(?:^|;)(?:{'|'.join(map(re.escape, accessions))})(?:;|$)")]

    def _peptide(self, query: str) -> Subject | None:
        peptides = self._results.peptides
        own = peptides[peptides["peptide"].str.replace("I", "L") == _bare(query).replace("I", "L")]
        if own.empty:
            return None
        peptide, group = own["peptide"].iloc[0], own["protein_group"].iloc[0]
        leader = group.partition(";")[0]
        kind = "A decoy peptide" if own["is_decoy"].iloc[0] else "A peptide"
        return Subject(peptide, f"{kind} of {self._title(leader) or 'no known protein'}.", leader, None, own)

    def _suggested(self, query: str) -> str:
        """Names that are spelt alike, then peptides that hold it, then proteins that are described so."""
        targets = self._results.peptides[~self._results.peptides["is_decoy"]]
        spelt = {name.lower(): name for name in self._names if len(name) <= 2 * len(query) + 2}
        near = [spelt[name] for name in difflib.get_close_matches(query.lower(), spelt, _MOST_SUGGESTED, 0.7)]
        if len(bare := _bare(query).replace("I", "L")) >= _SHORTEST_PEPTIDE and bare.isalpha():
            plain = targets["peptide"].str.replace("I", "L")
            related = targets["peptide"][plain.str.contains(bare[:4], regex=False) | plain.str.endswith(bare[-4:])]
            near += difflib.get_close_matches(_bare(query), related.tolist(), _MOST_SUGGESTED, 0.6)
        groups = self._results.proteins[~self._results.proteins["is_decoy"]]
        described = groups[groups["description"].str.contains(query.strip(), case=False, regex=False)]
        near += [name.partition(";")[0] for name in described["protein_group"].head(_MOST_SUGGESTED)]
        if near:
            return f"Did you mean {' or '.join(list(dict.fromkeys(near))[:_MOST_SUGGESTED])}?"
        leading = [name.partition(";")[0] for name in groups["protein_group"].head(3)]
        return f"proteins.tsv lists those that do, such as {', '.join(leading)}." if leading else ""


def _bare(query: str) -> str:
    """Without modifications, flanks and the marks that other programs put round a sequence."""
    text = _MODIFICATION.sub("", query.strip()).upper()
    return (flanked[1] if (flanked := _FLANKED.fullmatch(text)) else text).strip("_-.")
