"""Engines whose hits are no better than guesses. Their candidates and scores would only be noise to learn from."""

from dataclasses import replace

import numpy as np

from metasearch.model.candidates import Candidates
from metasearch.model.evidence import Evidence
from metasearch.notices import Notify

_CONFIDENT_FDR, _LOOSE_FDR = 0.05, 0.1
_FEWEST_SHARED_SPECTRA = 50
_LEAST_AGREEMENT, _LEAST_YIELD = 0.25, 0.02


def without_guesses(evidence: Evidence, candidates: Candidates, notify: Notify) -> Evidence:
    """Return the evidence without the hits of engines that are guessing, or the same object if none is.

    An engine is guessing if it finds next to nothing by itself, and also disagrees with the best engine's confident
    matches. Either alone proves little: a poor score can still put the right peptide first, and an engine may have been
    given other settings.
    """
    if len(candidates.engines) < 2 or not evidence.decoys_usable:
        return evidence
    scores = {engine: candidates.main_score(engine) for engine in candidates.engines}
    q = {engine: np.where(candidates["is_decoy"], np.inf, candidates.q_values(own)) for engine, own in scores.items()}
    best = max(q, key=lambda engine: np.sum(q[engine] <= _CONFIDENT_FDR))
    sure = candidates.table[q[best] <= _CONFIDENT_FDR].set_index("spectrum")["peptide"]
    emptied = {}
    for engine, own in scores.items():
        if np.sum(q[engine] <= _LOOSE_FDR) >= _LEAST_YIELD * len(sure):
            continue
        first = candidates.table.take(candidates.winners(own)).set_index("spectrum")["peptide"]
        theirs, ours = sure.align(first, join="inner")
        if len(ours) >= _FEWEST_SHARED_SPECTRA and (agreed := int(np.sum(theirs == ours))) < _LEAST_AGREEMENT * len(
            ours
        ):
            notify(
                f"The hits of {engine} are left out, as they are no better than guesses: it identifies next to nothing "
                f"by itself, and agrees on {agreed:,} of {len(ours):,} spectra that {best} identifies. Check its "
                "settings and its database."
            )
            emptied[engine] = replace(evidence.hits[engine], table=evidence.hits[engine].table.iloc[:0])
    return replace(evidence, hits={**evidence.hits, **emptied}) if emptied else evidence
