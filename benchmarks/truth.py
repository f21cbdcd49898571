"""Results on simulated spectra, set against the truth that the simulator knows."""

import numpy as np
import pandas as pd

from metasearch.model.results import Results
from metasearch.simulation.run import SimulatedRun


def judged_targets(results: Results, run: SimulatedRun) -> dict[str, pd.DataFrame]:
    """The targets of each level, with a column `wrong`. I and L count as one."""

    def plain(sequences: pd.Series) -> pd.Series:
        return sequences.str.replace("I", "L")

    true_peptide = plain(run.truth.set_index("spectrum_id")["peptide"])
    present = set(run.present)
    psms, peptides, proteins = (
        table[~table["is_decoy"]] for table in (results.psms, results.peptides, results.proteins)
    )
    absent = [present.isdisjoint(group.split(";")) for group in proteins["protein_group"]]
    return {
        "psms": psms.assign(wrong=plain(psms["peptide"]) != psms["spectrum_id"].map(true_peptide)),
        "peptides": peptides.assign(wrong=~plain(peptides["peptide"]).isin(true_peptide)),
        "proteins": proteins.assign(wrong=np.array(absent, bool)),
    }
