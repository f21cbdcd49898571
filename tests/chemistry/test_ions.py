import numpy as np
import pandas as pd
import pytest
from pyteomics import mass

from metasearch.model.peak_axis import PeakAxis
from metasearch.plugin import Peptides, Spectra
from metasearch.plugin.ions import COLLISION, ELECTRON, breakage_of, fragment_ions, top_fragment_charge


def by_label(form, *arguments, **options):
    ions = fragment_ions(Peptides.parse([form]), *arguments, **options)
    return dict(zip(ions.labels(), ions.mz, strict=True))


@pytest.mark.parametrize(("series", "name"), [("b", "b"), ("y", "y"), ("c", "c"), ("z", "z-dot")])
def test_masses_agree_with_pyteomics(series, name):
    ions = by_label("SAMGLEWK", 2, COLLISION | ELECTRON)
    assert len(ions) == 4 * 7 * 2
    for number in range(1, 8):
        piece = "SAMGLEWK"[:number] if series in "bc" else "SAMGLEWK"[-number:]
        for charge, sign in (1, ""), (2, "++"):
            expected = mass.calculate_mass(sequence=piece, ion_type=name, charge=charge)
            assert ions[f"{series}{number}{sign}"] == pytest.approx(expected, abs=1e-5)


def test_an_electron_does_not_cut_before_proline_or_shake_off_phosphate():
    assert set(by_label("AS[+79.9663]PK", 1, ELECTRON)) == {"c1", "c3", "z1", "z3"}
    losses = {label for label in by_label("AS[+79.9663]PK") if "H3PO4" in label}
    assert losses == {"b2-H3PO4", "b3-H3PO4", "y3-H3PO4"}


def test_terminal_modifications_and_satellites():
    ions = by_label("[+42.0106]-AGK-[-0.9840]", satellites=True)
    assert [ions[label] for label in ("b1", "b1-CO", "y1", "y1-NH3")] == pytest.approx(
        [114.0550, 86.0600, 146.1288, 129.1023], abs=2e-4
    )


def test_each_peptide_has_its_own_charge_and_activation_and_an_unknown_residue_stays_its_own():
    peptides = Peptides.parse(["AXK", "K", "AGK", "AGK"])
    charges = top_fragment_charge(np.array([1, 2, 3, 2]))
    ions = fragment_ions(peptides, charges, breakage_of(["", "CID", "ETD", "EThcD"]))
    assert np.bincount(ions.peptide).tolist() == [4, 0, 8, 8]
    assert set(ions.series[ions.peptide == 2]) == {2, 3}
    assert np.isfinite(ions.mz[ions.peptide > 0]).all()
    assert not len(fragment_ions(Peptides.parse([])).mz)


def test_an_ion_meets_the_peaks_of_its_own_spectrum_alone():
    table = pd.DataFrame({"spectrum_id": ["a", "empty", "b"]})
    spectra = Spectra.build(table, [100.0, 200.0, 200.3, 300.0, 200.1], [1, 1, 5, 1, 9], [0, 4, 4, 5])
    rows, mz = np.array([0, 0, 0, 0, 0, 1, 2]), np.array([100.2, 200.1, 299.9, 400.0, np.nan, 200.1, 200.0])
    axis, width = PeakAxis(spectra), np.full(len(mz), 0.5)
    assert axis.matches(rows, mz, width)[1].tolist() == [1, 2, 1, 0, 0, 0, 1]
    assert axis.strongest(rows, mz, width).tolist() == [0, 2, 3, -1, -1, -1, 4]
