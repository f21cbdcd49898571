"""What is assumed when the trial search finds nothing."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from metasearch.chemistry.isobaric import ITRAQ4, TMT6, TMT_PRO
from metasearch.importing.settings import settings_shown_by
from metasearch.model.peak_lists import PeakLists
from metasearch.plugin import PROTON, RESIDUE_MASS, Hits, Peptides, Score, SearchSettings, Spectra
from metasearch.preparing.reporter_labels import label_by_reporters
from metasearch.searching.coordinator import Searcher
from metasearch.searching.trial.open_settings import infer_search_settings
from metasearch.simulation.run import Recipe, simulate
from tests.pipeline import quiet_context

RUN = simulate(Recipe(spectra=40))
FEW = RUN.spectra.take(np.arange(8))


def with_ms3(mz, analyser="ion trap"):
    peaks = PeakLists(np.tile(sorted(mz), 8), np.ones(8 * len(mz), np.float32), np.arange(9) * len(mz))
    return replace(FEW, table=FEW.table.assign(analyser=analyser), ms3=peaks)


def channels(label, count=None):
    return [channel.mz for channel in label.channels[:count]]


def inferred(spectra, **given):
    context = quiet_context({"search": given})
    with context.scheduler() as scheduler:
        search = infer_search_settings(spectra, RUN.proteins, Searcher(scheduler), context.settings).search
    return search, context.notify.messages


def test_an_ion_trap_and_ms3_reporters_are_taken_from_the_file():
    search, _ = inferred(with_ms3(channels(TMT6)))
    assert (str(search.precursor_tol), str(search.fragment_tol)) == ("20ppm", "0.5Da")
    assert set(TMT6.modifications) < set(search.fixed_mods)


def test_a_fragment_tolerance_too_narrow_for_the_stated_analyser_is_kept_with_a_notice():
    search, said = inferred(with_ms3([100.0]), precursor_tol="10ppm", fragment_tol="20ppm")
    assert search.model_fields_set == {"precursor_tol", "fragment_tol"}
    assert "ion trap" in said[0]


@pytest.mark.parametrize(
    ("mz", "label", "alternative"),
    [
        (channels(TMT6, 5), TMT6, TMT_PRO),
        ([*channels(TMT6, 5), 230.1702], TMT6, None),
        ([*channels(TMT6, 5), 305.2144], TMT_PRO, None),
        (channels(TMT_PRO), TMT_PRO, None),
        ([mz + 0.12 for mz in channels(ITRAQ4)] + [145.2], ITRAQ4, None),
    ],
)
def test_the_larger_kit_needs_evidence_of_its_own(mz, label, alternative):
    assert label_by_reporters(with_ms3(mz)) == (label, alternative)


def test_one_stray_peak_at_the_mass_of_the_tag_is_no_such_evidence():
    spectra = with_ms3(channels(TMT6, 5)).take(np.arange(40) % 8)
    mz = spectra.ms3.mz.copy()
    mz[-1] = 305.2144
    assert label_by_reporters(replace(spectra, ms3=replace(spectra.ms3, mz=mz))).label == TMT6


@pytest.mark.parametrize(("activation", "shift"), [("HCD", 0.0), ("ETD", -16.018724)])
def test_imported_hits_are_measured_against_the_ions_of_their_activation(activation, shift):
    peptide = Peptides.parse(["ACDEFGHLMNK"])
    mz = peptide.masses()[0] - np.cumsum(RESIDUE_MASS[peptide.residues])[:-1] + PROTON + shift + 0.03
    table = pd.DataFrame({"precursor_mz": peptide.masses() + PROTON, "activation": activation})
    spectra = Spectra.build(table, mz, np.ones(len(mz)), [0, len(mz)])
    hits = pd.DataFrame({"spectrum": [0], "charge": 1, "peptidoform": "ACDEFGHLMNK", "score": 1.0})
    shown = settings_shown_by(Hits(hits, (Score("score"),)), spectra, SearchSettings(), spectra.take, print)
    assert str(shown.fragment_tol) == "0.05Da"
