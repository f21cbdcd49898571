"""SILAC and dimethyl, recognised without being declared, and FAIMS."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import metasearch
from metasearch.chemistry.mass_labels import MassLabel
from metasearch.plugin import PROTON, Peptides, SearchSettings, Spectra
from metasearch.plugin.ions import fragment_ions
from metasearch.plugin.writing import ModificationNames
from metasearch.searching.channels import by_channel
from metasearch.simulation.run import Recipe, simulate

QUICK = {"engines": ["builtin"], "passes": [], "quantities.normalise": False}
LABELS = {
    "SILAC": [{}, {"K": 8.014199, "R": 10.008269}],
    "dimethyl": [dict.fromkeys("nK", mass) for mass in (28.0313, 32.056407, 36.07567)],
}


@pytest.fixture(scope="module")
def sample():
    return simulate(Recipe(spectra=400, proteins=120, present_proteins=40, foreign_share=0.02))


def labelled(run, channels, amounts):
    """Each ion is in every channel, and has a clean tandem spectrum in one."""
    rows, rng = run.truth.drop_duplicates("peptide").index.to_numpy(), np.random.default_rng(1)
    plain, apex = Peptides.parse(run.truth["peptidoform"][rows]), run.precursors["apex"].to_numpy()[rows]
    forms = []
    for shifts in channels:
        added = sum(np.float32(shifts.get(letter, 0)) * (plain.residues == ord(letter)) for letter in "KR")
        forms.append(replace(plain, deltas=plain.deltas + added, n_term=plain.n_term + np.float32(shifts.get("n", 0))))
    every = Peptides.concatenate(forms)
    ions = pd.DataFrame({"mz": every.masses() / 2 + PROTON, "charge": 2, "apex": np.tile(apex, len(channels))})
    picked = np.arange(len(rows)) + len(rows) * rng.integers(len(channels), size=len(rows))
    fragments = fragment_ions(every.take(picked))
    table = run.spectra.table.take(rows).assign(precursor_mz=ions["mz"].to_numpy()[picked], charges=1 << 2)
    offsets = np.searchsorted(fragments.peptide, np.arange(len(rows) + 1))
    spectra = Spectra.build(table, fragments.mz, rng.uniform(500, 1000, len(fragments.mz)), offsets)
    return replace(run, spectra=spectra, precursors=ions.assign(abundance=np.repeat(amounts, len(rows))))


@pytest.mark.parametrize("name", LABELS)
def test_an_undeclared_label_is_found_and_each_channel_is_a_sample(name, sample, tmp_path):
    amounts = [8e6, 1e6, 2e6][: len(LABELS[name])]
    sample.write(tmp_path)
    run = labelled(sample, LABELS[name], amounts)
    results = metasearch.search(run.write_mzml(tmp_path / "a.mzML"), tmp_path / "proteins.fasta", settings=QUICK)
    assert f"labelled by {name}" in " ".join(results.summary["notices"])
    true = sample.truth["peptide"][sample.truth["in_database"]].drop_duplicates()
    found = true.isin(results.peptides["peptide"][results.peptides["q_value"] <= 0.01])
    assert found.mean() > 0.95 and found[true.str.count("K") > 1].mean() > 0.8
    values = results.quantities["protein_quantities"].filter(like="a ")
    assert list(values) == [
        f"a {channel}" for channel in (["light", "heavy"], ["light", "medium", "heavy"])[len(amounts) - 2]
    ]
    assert np.log2(values.div(values["a light"], axis=0)).median().tolist() == pytest.approx(
        np.log2(amounts) - np.log2(8e6), abs=0.12
    )
    assert set(results.sites["modification"]) == {"Oxidation"}


def test_a_declared_dimethyl_label_leaves_room_for_any_number_of_lysines():
    search = SearchSettings(
        fixed_mods=["Dimethyl@K", "Dimethyl@N-term"], variable_mods=["+4.0251@K", "+4.0251@N-term", "Oxidation@M"]
    )
    apart = by_channel(search)
    assert [[round(each.mass, 2) for each in own.fixed_mods] for own in apart] == [[28.03, 28.03], [32.06, 32.06]]
    assert {tuple(map(str, own.variable_mods)) for own in apart} == {("Oxidation@M",)}
    histones = SearchSettings(variable_mods=["Dimethyl@KR", "Methyl@K"])
    assert by_channel(histones) == [histones]


def test_a_form_has_partners_only_if_it_has_one_channel():
    search = SearchSettings(variable_mods=["Lys8", "Arg10", "GG@K"])
    label, names = MassLabel.among((), search.variable_mods), ModificationNames(search.variable_mods)
    assert label.in_each_channel("AK[+122.0571]R[+10.0083]", "AKR", names) == [
        "AK[+114.0429]R",
        "AK[+122.0571]R[+10.0083]",
    ]
    assert label.in_each_channel("AKR[+10.0083]", "AKR", names) is None
    assert label.in_each_channel("AGE", "AGE", names) is None


def test_faims_voltages_are_measured_apart(sample, tmp_path):
    """The same ions pass at two voltages, ten times better at the second."""
    sample.write(tmp_path)
    scans = []
    for voltage, amount in (-45, 1e6), (-65, 1e7):
        text = labelled(sample, [{}], [amount]).write_mzml(tmp_path / "a.mzML").read_text()
        term = f'<scan><cvParam cvRef="MS" accession="MS:1001581" name="FAIMS compensation voltage" value="{voltage}"/>'
        scans += re.findall("<spectrum .*", text.replace("<scan>", term).replace(' id="', f' id="{voltage} '))
    scans.sort(key=lambda scan: float(re.search('start time" value="(.*?)"', scan)[1]))
    (tmp_path / "a.mzML").write_text(
        text[: text.index("<spectrum ")] + "\n".join(scans) + text[text.index("</spectrumList") :]
    )
    ions = metasearch.search(tmp_path / "a.mzML", tmp_path / "proteins.fasta", settings=QUICK).quantities["ions"]
    by_voltage = ions.pivot(index="peptidoform", columns="faims_voltage", values="intensity").dropna()
    assert len(by_voltage) > 100 and (by_voltage[-65] / by_voltage[-45]).median() == pytest.approx(10, rel=0.05)
