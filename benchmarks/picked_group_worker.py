"""Runs in picked-group-fdr's environment: its default method on a table of peptides, which its groups replace."""

import sys

import numpy as np
import pandas as pd
from picked_group_fdr.picked_group_fdr import get_protein_group_results

if __name__ == "__main__":
    peptides = pd.read_csv(sys.argv[1], keep_default_na=False)
    np.random.seed(1)
    given = {
        row.peptide: (row.pep, row.proteins.replace("DECOY_", "REV__").split(";")) for row in peptides.itertuples()
    }
    groups = [(each.proteinIds, each.reverse == "+", each.qValue) for each in get_protein_group_results(given)]
    pd.DataFrame(groups, columns=["protein_group", "is_decoy", "q_value"]).to_csv(sys.argv[1], index=False)
