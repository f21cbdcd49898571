import numpy as np
import pandas as pd
import pytest

from metasearch.importing.decoys import shortage_of_decoys
from metasearch.plugin import AMINO_ACIDS, Hits, Score
from metasearch.rescoring.merging.protein_origins import EMPTY_DATABASE


@pytest.mark.parametrize("share_of_short_decoys", [1, 0.5])
def test_imported_results_with_too_few_short_decoys_get_a_notice(share_of_short_decoys):
    rng = np.random.default_rng(1)
    length, is_decoy = rng.integers(6, 10, 12_000), rng.random(12_000) < 0.5
    letters = rng.choice(list(AMINO_ACIDS), (len(length), 9)).view("U9").ravel()
    right = ~is_decoy & (rng.random(len(length)) < 0.3)
    table = pd.DataFrame({"peptidoform": [text[:n] for text, n in zip(letters, length, strict=True)]})
    table = table.assign(is_decoy=is_decoy, score=rng.normal(length + 4 * right))
    # The right matches come on top of the wrong targets, so as many decoys as they are go.
    kept = np.where(length == 6, 0.7 * share_of_short_decoys, 0.7)
    table = table[~is_decoy | (rng.random(len(length)) < kept)]
    notice = shortage_of_decoys({"comet": Hits(table, (Score("score"),))}, EMPTY_DATABASE)
    assert (notice is None) if share_of_short_decoys == 1 else ("comet, peptides of 6 residues" in notice)
