"""Timing Sage in its wide-window chimeric mode, with two matches a spectrum within 1.25 m/z."""

import time

import numpy as np

from metasearch.model.database import TARGET, Database
from metasearch.plugin import Spectra

_HALF_WINDOW = 1.25


def sage_wide_seconds(spectra: Spectra, database: Database, threads: int) -> float:
    """Return the time that Sage takes to index and search, with trypsin, carbamidomethyl C and oxidised M."""
    import sagepy_connector as sage

    started = time.perf_counter()
    names = [f"{'target' if kind == TARGET else 'rev_'}{row}" for row, kind in enumerate(database.kind)]
    site, tolerance = sage.py_modification.PyModificationSpecificity, sage.py_mass.PyTolerance
    enzyme = {"cleave_at": "KR", "restrict": "P", "c_terminal": True, "semi_enzymatic": False}
    index = sage.py_database.PyParameters(
        py_enzyme_builder=sage.py_database.PyEnzymeBuilder(missed_cleavages=2, min_len=7, max_len=40, **enzyme),
        static_mods={site("C"): 57.021464},
        variable_mods={site("M"): [15.994915]},
        ion_kinds=[sage.py_ion_series.PyKind(kind) for kind in "by"],
        fasta="".join(f">{name}\n{text}\n" for name, text in zip(names, database.proteins.sequences(), strict=True)),
        generate_decoys=False,
        decoy_tag="rev_",
        bucket_size=8192,
        peptide_min_mass=500,
        peptide_max_mass=5000,
        min_ion_index=2,
        max_variable_mods=2,
    ).build_indexed_database()
    scorer = sage.py_scoring.PyScorer(
        precursor_tolerance=tolerance(ppm=(-20, 20)),
        fragment_tolerance=tolerance(da=(-0.02, 0.02)),
        score_type=sage.py_scoring.PyScoreType("hyperscore"),
        min_precursor_charge=2,
        max_precursor_charge=4,
        override_precursor_charge=False,
        chimera=True,
        wide_window=True,
        annotate_matches=False,
        expected_mods=set(),
        min_matched_peaks=4,
        max_fragment_charge=None,
        min_isotope_err=0,
        max_isotope_err=0,
        report_psms=2,
    )
    raw, window = [], tolerance(da=(-_HALF_WINDOW, _HALF_WINDOW))
    for row, mz in enumerate(spectra.table["precursor_mz"]):
        precursor, (peaks, heights) = sage.py_spectrum.PyPrecursor(mz, isolation_window=window), spectra.peaks(row)
        described = [precursor], sage.py_spectrum.PyRepresentation("centroid"), 0.0, 0.0, float(heights.sum())
        raw.append(sage.py_spectrum.PyRawSpectrum(0, 2, str(row), *described, peaks.astype(np.float32), heights))
    processor = sage.py_spectrum.PySpectrumProcessor(take_top_n=150, min_deisotope_mz=0.0, deisotope=True)
    scorer.score_collection(index, processor.process_collection(raw, threads), threads)
    return time.perf_counter() - started
