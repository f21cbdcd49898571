"""The table of sites."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metasearch.chemistry.peptides import Peptides
from metasearch.concluding.sites.arrangements import Arranger
from metasearch.concluding.sites.localiser import Localiser, Matched, Site
from metasearch.host.kinds.quantifier import Identified
from metasearch.model.proteins import Proteins

COLUMNS = [
    "run", "spectrum_id", "peptidoform", "modification", "residue", "position", "protein_position", "probability",
    "q_value", "protein", "protein_sites", "possible_sites", "alternatives", "determining_ions", "charge",
    "psm_peptidoform", "pass", "candidate",
]  # fmt: skip
_MOST_EXAMPLES = 500


def site_table(found: Identified, proteins: Proteins | None) -> pd.DataFrame:
    """A row for each variable modification of each match, in the match's likeliest arrangement, under the match's
    index. The look of the spectra is learnt from these same matches, so they should be mostly right."""
    matches, arranger = found.matches, Arranger(found.search.fixed_mods, found.modifications)
    forms = matches["peptidoform"]
    modified = [form for form in forms[forms.str.contains("[", regex=False)].unique() if arranger.moving(form)]
    chosen = matches[forms.isin(modified)]
    if chosen.empty:
        return pd.DataFrame(columns=COLUMNS)
    sequences = _Sequences.of(proteins, chosen["proteins"])
    distinct = chosen.drop_duplicates("peptidoform")[["peptide", "peptidoform", "proteins"]]
    arranged = {
        form: arranger.arrange(sequence, form, sequences.protein_ends(sequence, listed))
        for sequence, form, listed in distinct.itertuples(index=False)
    }
    examples = _matched(matches.iloc[:: -(-len(matches) // _MOST_EXAMPLES)])
    localised = Localiser(found.spectra, found.search.fragment_tol, examples).localise(
        [arranged[form] for form in chosen["peptidoform"].tolist()], *_matched(chosen)[1:]
    )
    rows = np.repeat(np.arange(len(chosen)), [len(each.sites) for each in localised])
    table = chosen.take(rows)
    listed = [site._replace(probability=site.rounded(4)) for each in localised for site in each.sites]
    sites = pd.DataFrame(listed, table.index, Site._fields)
    places = [
        [(accession, start + position) for accession, start in sequences.starts(peptide, own).items()]
        for peptide, own, position in zip(table["peptide"], table["proteins"], sites["position"], strict=True)
    ]
    return table.assign(**{name: values.array for name, values in sites.items()}).assign(
        psm_peptidoform=table["peptidoform"].array,
        peptidoform=[localised[row].peptidoform for row in rows.tolist()],
        protein=[own[0][0] if own else "" for own in places],
        protein_position=pd.array([own[0][1] if own else None for own in places], "Int64"),
        protein_sites=[";".join(f"{accession}:{position}" for accession, position in own) for own in places],
    )[COLUMNS]


def _matched(matches: pd.DataFrame) -> Matched:
    return Matched(Peptides.parse(matches["peptidoform"]), matches["charge"].to_numpy(), matches["spectrum"].to_numpy())


@dataclass(frozen=True)
class _Sequences:
    by_accession: Mapping[str, str]

    @classmethod
    def of(cls, proteins: Proteins | None, lists: pd.Series) -> "_Sequences":
        if proteins is None:
            return cls({})
        wanted = lists.drop_duplicates().str.split(";").explode()
        own = proteins.take(np.flatnonzero(pd.Index(proteins.accessions).isin(wanted)))
        return cls(dict(zip(own.accessions, own.sequences().str.replace("I", "L").tolist(), strict=True)))

    def starts(self, peptide: str, proteins: str) -> dict[str, int]:
        """By accession, how many residues precede the peptide's first occurrence. Unknown sequences are left out."""
        wanted = peptide.replace("I", "L")
        found = {accession: self.by_accession.get(accession, "").find(wanted) for accession in proteins.split(";")}
        return {accession: start for accession, start in found.items() if start >= 0}

    def protein_ends(self, peptide: str, proteins: str) -> str:
        ends = ""
        for accession, start in self.starts(peptide, proteins).items():
            sequence = self.by_accession[accession]
            ends += "N" * (sequence[:start] in ("", "M")) + "C" * (start + len(peptide) == len(sequence))
        return ends
