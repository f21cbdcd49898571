"""What each kind of evidence adds to a peptide's log odds, in natural logarithms.

No weight rewards a sequence by itself in a way that its shuffled decoy would not share.
"""

import numpy as np

from metasearch.plugin import Array, residue_mask

# Before the fragments are seen
MISSED_CLEAVAGE = -1.5
VARIABLE_MODIFICATION = -1.5
ISOTOPE_ERROR = -1.0

# A matched peak
SURPRISE = 0.6
RANK = 0.15
HAS_ISOTOPE = 0.4
IS_ISOTOPE = -0.7
HAS_LOSS = 0.3
IS_LOSS = -0.2
HAS_A_ION = 0.4

# A matched ion
ACCURACY = 1.0
EXTENDS_SERIES = (0.4, 0.6)  # b, y
COMPLETES_PAIR = 0.4
BY_LETTER_BEFORE = -0.4 * residue_mask("PG")
BY_LETTER_AFTER = 0.4 * residue_mask("P")


def _ion_tables() -> tuple[Array, Array]:
    precursor, y, heavy, charge = np.indices((4, 2, 2, 4))
    rarity = (charge > 1).astype(int) + ((charge == 2) & (precursor == 2))
    # The heavy half of a highly charged peptide seldom keeps just one proton.
    lone_proton = heavy * (charge == 1) * (precursor > 2)
    expected = np.minimum(np.where(y, -0.8, -0.4) + 0.35 * rarity + 0.3 * lone_proton, 0.0)
    matched = np.where(y, -0.3 + 0.3 * heavy, -0.9 - 0.2 * heavy) - 0.7 * rarity
    return expected, matched


EXPECTED, MATCHED = _ion_tables()
"""What an ion costs by being looked for, and adds by being found. By precursor charge (to 3), series (b, y),
whether it is the heavier half, and its own charge (to 3)."""
