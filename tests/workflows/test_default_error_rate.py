"""The error rate of the default pipeline, with counts so large that 1.5 times the claim fails. `make slow` runs it."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from benchmarks.real_runs import quiet_context
from metasearch.simulation.run import Recipe, simulate
from metasearch.workflows.gather import gather_evidence
from metasearch.workflows.rescore import rescore

pytestmark = pytest.mark.slow
SHAPE = {"spectra": 10_000, "proteins": 3000, "present_proteins": 1500, "foreign_share": 0.4, "signal": 0.8}
EXTRAS = {"coisolated_share": 0.6, "semi_share": 0.01, "unexpected_mods": ("Phospho@STY",), "unexpected_share": 0.05}
RATE = 0.05


@cache
def targets():
    tables = []
    for seed in 1, 2, 3:
        run = simulate(Recipe(seed=seed, **SHAPE, **EXTRAS))
        results = rescore(
            *gather_evidence(run.spectra, run.proteins, quiet_context({"engines": ["builtin"], "seed": seed}))
        )
        truth = pd.concat([run.truth, run.coisolated])
        plain, true = (own["peptide"].str.replace("I", "L") for own in (results.matches, truth))
        is_right = (results.matches["spectrum_id"] + plain).isin(truth["spectrum_id"] + true)
        peptides = results.peptides.assign(wrong=~results.peptides["peptide"].str.replace("I", "L").isin(true))
        tables += [results.matches.assign(wrong=~is_right, level="psms"), peptides.assign(level="peptides")]
    return pd.concat(tables).query("~is_decoy")


def excess(wrong, claim):
    """In standard errors. The decoy count behind a threshold varies as much as the errors do."""
    return (wrong.sum() - claim * len(wrong)) / np.sqrt(2 * claim * len(wrong))


@pytest.mark.parametrize(("level", "column"), [("psms", "q_value"), ("peptides", "q_value"), ("psms", "class_q_value")])
def test_the_claim_holds_and_half_as_much_again_would_fail(level, column):
    own = targets().query("level == @level")
    wrong = own["wrong"][own[column] <= RATE]
    assert excess(wrong, RATE) < 3
    assert 0.5 * RATE * len(wrong) / np.sqrt(2 * RATE * len(wrong)) > 6
