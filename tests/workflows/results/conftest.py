from dataclasses import replace

import pytest

from metasearch.simulation.run import Recipe, simulate
from metasearch.workflows.folders import save_results
from tests.pipeline import identify, quiet_context
from tests.workflows.results.browser import MARKUP


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """Results whose titles and headers hold markup and formulas, and their folder with every format."""
    run = simulate(Recipe(spectra=500, proteins=150, present_proteins=60))
    spectra = replace(run.spectra, table=run.spectra.table.assign(spectrum_id=lambda t: f"=1+{MARKUP}" + t["title"]))
    proteins = replace(run.proteins, descriptions=MARKUP + run.proteins.descriptions)
    settings = {
        "engines": ["builtin", "narrow"],
        "passes": [],
        "options.engine.narrow": {"plugin": "builtin", "search": {"fragment_tol": "0.005Da"}},
        "search": {"precursor_tol": "20ppm", "fragment_tol": "0.02Da"},
        "writers": ["mzid", "pepxml", "mztab", "pin", "parquet", "flashlfq", "ssl"],
    }
    context = quiet_context(settings)
    results, folder = identify(spectra, proteins, context), tmp_path_factory.mktemp("finished")
    save_results(results, folder, context, overwrite=False)
    return results, folder


@pytest.fixture(scope="session")
def vocabulary():
    from psims.controlled_vocabulary import controlled_vocabulary

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(controlled_vocabulary.obo_cache, "use_remote", False)
        yield controlled_vocabulary.load_psims()
