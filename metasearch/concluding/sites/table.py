"""The table of modification sites, with the localisation probability of each."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.ions import ion_mz
from metasearch.chemistry.naming import ModificationNames
from metasearch.chemistry.peptides import Peptides
from metasearch.concluding.sites.arrangements import Arranger
from metasearch.concluding.sites.forms import possible_forms
from metasearch.concluding.sites.localiser import Localiser, Matched, PossibleForm, Site
from metasearch.host.kinds.quantifier import Identified
from metasearch.model.places import Place, Places
from metasearch.model.proteins import Proteins
from metasearch.model.spectra import Spectra
from metasearch.passes.leftovers import leftover_peaks

COLUMNS = [
    "run", "spectrum_id", "peptidoform", "modification", "residue", "position", "protein_position", "probability",
    "q_value", "protein", "protein_sites", "possible_sites", "alternatives", "determining_ions", "charge",
    "psm_peptidoform", "pass", "protein_group", "sequence_window", "class_q_value", "candidate",
]  # fmt: skip
REVISED = ["peptidoform", "mass", "mass_error_ppm", "isotope_error", "precursor_mz"]
_MOST_EXAMPLES = 500


def site_table(found: Identified, proteins: Proteins | None, competing: bool = True) -> pd.DataFrame:
    """Return a row for each variable modification of each match, in the match's likeliest form, under the match's
    index.

    The model of the fragment peaks is learnt from these same matches, so they should be mostly right. If the forms are
    `competing`, a match's peptidoform may lose to another. The match then gets one more row, which has no modification,
    and has the new values of the columns in `REVISED`.
    """
    matches, arranger = found.matches, Arranger(found.search.fixed_mods, found.modifications)
    forms = possible_forms(found, arranger, competing)
    forms = forms[forms["match"].duplicated(keep=False) | (forms["masses"].map(len) > 0)]
    wanted = matches["protein_group"].take(forms["match"]).drop_duplicates().str.split(";").explode()
    own = proteins and proteins.take(np.flatnonzero(pd.Index(proteins.accessions).isin(wanted)))
    places, names = Places(own, [found.search]), ModificationNames(found.modifications)

    def in_group(peptide: str, group: str, ends: str = "") -> list[Place]:
        return [place for accession in group.split(";") for place in places.find(peptide, accession, ends)]

    @cache
    def arranged(sequence: str, given: str, group: str, masses: tuple[float, ...] | None) -> PossibleForm | None:
        ends = "".join(map(places.ends_of, in_group(sequence, group)))
        form = given if masses is None else arranger.recomposed(sequence, given, masses, ends)
        is_cut = "C" not in ends and found.search.specificity != "none"
        return (
            PossibleForm(arranger.arrange(sequence, form, ends), 0.0, found.search.enzyme.after * is_cut)
            if form
            else None
        )

    given = matches[["peptide", "peptidoform", "protein_group"]].take(forms["match"]).itertuples(index=False)
    forms = forms.assign(
        form=pd.Series(
            [
                arranged(*row, None if is_own else masses)
                for row, masses, is_own in zip(given, forms["masses"], forms["is_own"], strict=True)
            ],
            forms.index,
            object,
        )
    ).dropna(subset="form")
    if forms.empty:
        return pd.DataFrame(columns=COLUMNS)
    by_match: dict[int, list[PossibleForm]] = {}
    for match, form, log_prior in zip(forms["match"], forms["form"], forms["log_prior"], strict=True):
        by_match.setdefault(match, []).append(form._replace(log_prior=log_prior))
    chosen, examples = matches.take(list(by_match)), _matched(matches.iloc[:: -(-len(matches) // _MOST_EXAMPLES)])
    spectra, spectrum = _as_scored(found, chosen)
    localised = Localiser(spectra, found.search.fragment_tol, examples).localise(
        list(by_match.values()), chosen["charge"].to_numpy(), spectrum
    )
    won = forms.take(np.flatnonzero(forms["is_own"]) + [each.form for each in localised])
    is_blocked = [own[0].arrangements.blocking_the_cut(own[0].cut_after)[0] for own in by_match.values()]
    is_revised = (~won["is_own"].to_numpy() | is_blocked) & competing
    chosen = chosen.assign(
        peptidoform=chosen["peptidoform"].mask(is_revised, pd.array([each.peptidoform for each in localised], "str"))
    )
    revised = _revised(chosen, won)[is_revised]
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
    table = table.assign(**{name: values.array for name, values in sites.items()}).assign(
        psm_peptidoform=table["peptidoform"].array,
        peptidoform=likeliest,
        protein=[own[0][0] if own else "" for own in on_proteins],
        protein_position=pd.array([own[0][1] if own else None for own in on_proteins], "Int64"),
        protein_sites=[";".join(f"{accession}:{position}" for accession, position in own) for own in on_proteins],
        sequence_window=[places.window(*own[0]) if own else "" for own in on_proteins],
    )[COLUMNS]
    return pd.concat([table, revised]) if len(revised) else table


def _revised(chosen: pd.DataFrame, won: pd.DataFrame) -> pd.DataFrame:
    mass, own_mz = won["mass"].to_numpy(), ion_mz(won["mass"].to_numpy(), chosen["charge"].to_numpy().clip(min=1))
    return chosen[["candidate", "peptidoform", "charge"]].assign(
        mass=mass,
        mass_error_ppm=won["mass_error"].to_numpy() / mass * 1e6,
        isotope_error=won["isotope_error"].to_numpy(),
        precursor_mz=chosen["precursor_mz"].mask(chosen["is_coisolated"], own_mz),
    )


def _as_scored(found: Identified, chosen: pd.DataFrame) -> tuple[Spectra, Array]:
    """Return the spectra as the `chosen` matches were scored on them, and each match's row in those spectra.

    The original spectra come first. They are followed by a copy for each co-isolated peptide, without the peaks that
    the spectrum's main match and its better co-isolated matches explain.
    """
    spectra, spectrum = replace(found.spectra, ms1=None, ms3=None), chosen["spectrum"].to_numpy().copy()
    further = np.flatnonzero(chosen["is_coisolated"])
    pairs = chosen[["spectrum", "score"]].take(further).assign(row=np.arange(len(further)))
    pairs = pairs.merge(found.matches, on="spectrum", suffixes=("_own", ""))
    pairs = pairs[~pairs["is_coisolated"] | (pairs["score"] > pairs["score_own"])]
    if pairs.empty:
        return spectra, spectrum
    earlier = Peptides.parse(pairs["peptidoform"]), pairs["charge"].to_numpy()
    left = leftover_peaks(spectra.take(spectrum[further]), pairs["row"].to_numpy(), *earlier, found.search.fragment_tol)
    spectrum[further] = len(spectra) + np.arange(len(further))
    return Spectra.concatenate([spectra, left]), spectrum


def _matched(matches: pd.DataFrame) -> Matched:
    return Matched(Peptides.parse(matches["peptidoform"]), matches["charge"].to_numpy(), matches["spectrum"].to_numpy())
