"""Masses that turn up in most fingerprints, whatever the sample."""

from collections.abc import Iterable

import numpy as np

from metasearch.arrays import Array
from metasearch.chemistry.masses import PROTON
from metasearch.chemistry.peptides import Peptides
from metasearch.preparing.contaminants import USUAL_PEPTIDES


def excluded_masses(exclude: Iterable[str | float]) -> Array:
    """Return the singly protonated masses to ignore. Each item is a mass, or the name of a list such as "keratin"."""
    masses = [
        Peptides.parse(USUAL_PEPTIDES[each].split()).masses() + PROTON if isinstance(each, str) else [each]
        for each in exclude
    ]
    return np.concatenate([np.zeros(0), *masses])
