import numpy as np
import pandas as pd
import pytest
from pyteomics.mass import fast_mass

from metasearch.concluding.sites.arrangements import Arranger, as_peptides
from metasearch.concluding.sites.localiser import Localiser, Matched, PossibleForm
from metasearch.plugin import Modification, Peptides, Spectra, Tolerance
from metasearch.simulation.fragmentation import fragment

P = "[+79.9663]"


def arranged(form, *variable, fixed=(), ends=""):
    fixed, variable = ([Modification.parse(each) for each in texts] for texts in (fixed, variable))
    return Arranger(fixed, fixed + variable).arrange(Peptides.parse([form]).sequences()[0], form, ends)


def forms(*arguments, **options):
    return as_peptides([arranged(*arguments, **options)]).proforma().tolist()


def test_a_modification_that_displaces_a_label_changes_places_with_it():
    found = forms("AK[+114.0429]AK[+229.1629]R", "GG@K", fixed=["TMT6plex@K"])
    assert found == ["AK[+114.0429]AK[+229.1629]R", "AK[+229.1629]AK[+114.0429]R"]


def ions(sequence, site, series="by", leave_out=()):
    """m/z by pyteomics, with phosphate on the residue `site`, from 1."""
    for cut in set(range(1, len(sequence))) - set(leave_out):
        for letter in series:
            part, holds = (sequence[:cut], site <= cut) if letter in "bc" else (sequence[cut:], site > cut)
            yield fast_mass(part, ion_type=letter.replace("z", "z-dot"), charge=1) + 79.96633 * holds


def localised(form, mz, activation="HCD", variable=("Phospho@STY",)):
    mz = [*mz, *np.linspace(150.7, 1050.7, 31)]
    intensity = np.where(np.arange(len(mz)) < len(mz) - 31, 100, 10)
    spectra = Spectra.build(pd.DataFrame({"activation": [activation]}), mz, intensity, [0, len(mz)])
    where = np.array([2]), np.array([0])
    localiser = Localiser(spectra, Tolerance(0.02, "Da"), Matched(Peptides.parse([form]), *where))
    return localiser.localise([[PossibleForm(arranged(form, *variable))]], *where)[0]


def test_every_arrangement_is_listed_once_with_the_given_one_first():
    assert forms(f"ST{P}C[+57.0215]Y{P}K", "Phospho@ST", "Phospho@Y", fixed=["Carbamidomethyl@C"]) == [
        f"ST{P}C[+57.0215]Y{P}K",
        f"S{P}T{P}C[+57.0215]YK",
        f"S{P}TC[+57.0215]Y{P}K",
    ]
    assert forms("K[+42.0106]AK[+114.0429]R", "Acetyl@K", "GG@K")[1:] == ["K[+114.0429]AK[+42.0106]R"]


def test_a_terminus_competes_only_where_it_may_and_labels_stay():
    acetyl = "Acetyl@K", "Acetyl@Protein N-term"
    assert forms("AK[+42.0106]R", *acetyl) == ["AK[+42.0106]R"]
    assert forms("AK[+42.0106]R", *acetyl, ends="N")[1:] == ["[+42.0106]-AKR"]
    assert forms("M[+58.0055]AMK", "Oxidation@M", "Acetyl@N-term")[0] == "M[+58.0055]AMK"
    assert forms("AK[+8.0142]AK", "Label:13C(6)15N(2)@K") == ["AK[+8.0142]AK"]
    assert forms("K[+271.1735]AK[+229.1629]", "Acetyl@K", fixed=["TMT6plex@K"])[1:] == ["K[+229.1629]AK[+271.1735]"]


@pytest.mark.parametrize(("activation", "series"), [("HCD", "by"), ("ETD", "cz")])
def test_the_spectrum_moves_a_misplaced_phosphate_and_names_the_ions(activation, series):
    found = localised(f"AS{P}GLTVEK", ions("ASGLTVEK", 5, series), activation)
    (site,) = found.sites
    assert found.peptidoform == f"ASGLT{P}VEK"
    assert (site.modification, site.named, site.possible_sites, site.alternatives) == ("Phospho", "T5", 2, "S2:0.00")
    assert site.probability > 0.99
    start, end = series
    assert set(site.determining_ions.split(";")) == {start + n for n in "234"} | {end + n for n in "456"}


def test_without_a_determining_ion_two_sites_share_the_probability_and_the_given_one_stays():
    found = localised(f"ALST{P}VEYK", ions("ALSTVEYK", 3, leave_out=[3]))
    (site,) = found.sites
    assert found.peptidoform == f"ALST{P}VEYK"
    assert (site.probability, site.determining_ions) == (pytest.approx(0.5, abs=0.1), "")


@pytest.mark.parametrize("form", [f"AS{P}GLTVEK", f"AS{P}GXTVEK"])
@pytest.mark.parametrize("mz", [[], [5000.0]])
def test_a_spectrum_that_matches_nothing_decides_nothing(form, mz):
    spectra = Spectra.build(pd.DataFrame(index=[0]), mz, mz, [0, len(mz)])
    where = np.array([0]), np.array([0])
    localiser = Localiser(spectra, Tolerance(20, "ppm"), Matched(Peptides.parse([form]), *where))
    (found,) = localiser.localise([[PossibleForm(arranged(form, "Phospho@STY"))]], *where)
    assert found.sites[0].probability == pytest.approx(0.5, abs=0.1)


def test_too_many_arrangements_give_no_probability():
    found = localised(f"S{P}" * 6 + "S" * 20 + "K", [])
    assert len(found.sites) == 6
    assert all(np.isnan(site.probability) for site in found.sites)


@pytest.mark.parametrize("tolerance", [0.02, 0.5])
def test_probabilities_are_calibrated_on_simulated_spectra(tolerance):
    rng, count = np.random.default_rng(0), 800
    truth, given = [], []
    for _ in range(count):
        letters = [*rng.choice(list("ADEFGLNPQV"), 11), "K"]
        places = rng.permutation(11)[:3]
        for place in places:
            letters[place] = rng.choice(list("ST"))
        for listed, place in ((truth, places[0]), (given, rng.choice(places))):
            listed.append("".join(letter + P * int(at == place) for at, letter in enumerate(letters)))
    where = np.full(count, 2), np.arange(count)
    peaks = fragment(Peptides.parse(truth), where[0], rng.normal(0.5, 0.7, count), tolerance < 0.1, rng)
    spectra = Spectra.build(pd.DataFrame(index=range(count)), *peaks)
    localiser = Localiser(spectra, Tolerance(tolerance, "Da"), Matched(Peptides.parse(given), *where))
    found = localiser.localise([[PossibleForm(arranged(form, "Phospho@STY"))] for form in given], *where)
    probability = np.array([each.sites[0].probability for each in found])
    wrong = np.array([each.peptidoform for each in found]) != truth
    assert (probability >= 0.95).sum() > 100
    assert wrong[probability >= 0.95].mean() < 0.05
    assert wrong.mean() == pytest.approx(1 - probability.mean(), abs=0.08)
