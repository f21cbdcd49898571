"""A pass: a further search, planned from what has been found so far."""

import numpy as np

from metasearch.plugin import Findings, NotApplicable, Pass, Queries


class PoorDigestion(Pass):
    """Searches the unexplained spectra against the proteins that were found, with two more missed cleavages."""

    name = "poor-digestion"
    by_block = True

    def plan(self, found: Findings) -> list[Queries]:
        if "missed_cleavages" not in found.widen:
            return []  # the user has set it
        # Both choices follow from scores alone, so a decoy is treated as its target is.
        spectra, proteins = np.flatnonzero(found.explained < 0.5), np.flatnonzero(found.support >= 1)
        if not len(spectra) or not len(proteins):
            raise NotApplicable("no spectrum is left, or no protein was found")
        search = found.search.model_copy(update={"missed_cleavages": min(found.search.missed_cleavages + 2, 9)})
        return [Queries(spectra=spectra, search=search, proteins=proteins)]
