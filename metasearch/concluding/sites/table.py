"""The table of sites."""

import numpy as np
import pandas as pd

from metasearch.chemistry.naming import ModificationNames
from metasearch.chemistry.peptides import Peptides
from metasearch.concluding.sites.arrangements import Arranger
from metasearch.concluding.sites.localiser import Localiser, Matched, Site
from metasearch.host.kinds.quantifier import Identified
from metasearch.model.places import Place, Places
from metasearch.model.proteins import Proteins

COLUMNS = [
    "run", "spectrum_id", "peptidoform", "modification", "residue", "position", "protein_position", "probability",
    "q_value", "protein", "protein_sites", "possible_sites", "alternatives", "determining_ions", "charge",
    "psm_peptidoform", "pass", "protein_group", "sequence_window", "candidate",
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
    wanted = chosen["protein_group"].drop_duplicates().str.split(";").explode()
    own = proteins and proteins.take(np.flatnonzero(pd.Index(proteins.accessions).isin(wanted)))
    places, names = Places(own, [found.search]), ModificationNames(found.modifications)

    def in_group(peptide: str, group: str, ends: str = "") -> list[Place]:
        return [place for accession in group.split(";") for place in places.find(peptide, accession, ends)]

    distinct = chosen.drop_duplicates("peptidoform")[["peptide", "peptidoform", "protein_group"]]
    arranged = {
        form: arranger.arrange(sequence, form, "".join(map(places.ends_of, in_group(sequence, group))))
        for sequence, form, group in distinct.itertuples(index=False)
    }
    examples = _matched(matches.iloc[:: -(-len(matches) // _MOST_EXAMPLES)])
    localised = Localiser(found.spectra, found.search.fragment_tol, examples).localise(
        [arranged[form] for form in chosen["peptidoform"].tolist()], *_matched(chosen)[1:]
    )
    rows = np.repeat(np.arange(len(chosen)), [len(each.sites) for each in localised])
    table = chosen.take(rows)
    listed = [site._replace(probability=site.rounded(4)) for each in localised for site in each.sites]
    sites = pd.DataFrame(listed, table.index, Site._fields)
    likeliest = [localised[row].peptidoform for row in rows.tolist()]
    on_proteins = [
        [(place.accession, place.start - 1 + position) for place in in_group(peptide, group, names.protein_ends(form))]
        for peptide, group, form, position in zip(
            table["peptide"], table["protein_group"], likeliest, sites["position"], strict=True
        )
    ]
    return table.assign(**{name: values.array for name, values in sites.items()}).assign(
        psm_peptidoform=table["peptidoform"].array,
        peptidoform=likeliest,
        protein=[own[0][0] if own else "" for own in on_proteins],
        protein_position=pd.array([own[0][1] if own else None for own in on_proteins], "Int64"),
        protein_sites=[";".join(f"{accession}:{position}" for accession, position in own) for own in on_proteins],
        sequence_window=[places.window(*own[0]) if own else "" for own in on_proteins],
    )[COLUMNS]


def _matched(matches: pd.DataFrame) -> Matched:
    return Matched(Peptides.parse(matches["peptidoform"]), matches["charge"].to_numpy(), matches["spectrum"].to_numpy())
