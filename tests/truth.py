"""Results on simulated spectra, set against the truth that the simulator knows."""

import numpy as np
import pandas as pd


def judged_targets(results, run):
    """The targets of each level, with a column `wrong`. I and L count as one, and the PSMs include co-isolated ones."""
    truth, present = pd.concat([run.truth, run.coisolated]), set(run.present)
    psms, peptides, proteins = (own[~own["is_decoy"]] for own in (results.matches, results.peptides, results.proteins))
    absent = [present.isdisjoint(group.split(";")) for group in proteins["protein_group"]]
    return {
        "psms": psms.assign(wrong=~(psms["spectrum_id"] + _plain(psms)).isin(truth["spectrum_id"] + _plain(truth))),
        "peptides": peptides.assign(wrong=~_plain(peptides).isin(_plain(truth))),
        "proteins": proteins.assign(wrong=np.array(absent, bool)),
    }


def excess(targets, claim, column="q_value", understated=1):
    """The errors beyond the claim, in standard errors. The decoys behind a threshold vary as much as the errors do.

    `understated` gives what the figure would be if the q-values were too low by that factor.
    """
    wrong = targets["wrong"][targets[column] / understated <= claim]
    assert len(wrong) > 100
    return (wrong.sum() - claim * len(wrong)) / np.sqrt(2 * claim * len(wrong))


def _plain(table):
    return table["peptide"].str.replace("I", "L")
