"""Deciding in how many slices an engine searches the database.

Slicing can change an engine's scores, so a --memory that is too small is an error, and never causes slicing.
"""

from collections.abc import Callable
from dataclasses import dataclass

from metasearch.errors import InputError, TooLittleMemory
from metasearch.notices import Notify
from metasearch.scheduling.budget import BASE_MEMORY, GIGABYTE, as_gigabytes
from metasearch.searching.planning import SLICE_COUNTS, EnginePlan

_LARGEST_WITHIN_TASK = 4 * GIGABYTE
_SMALLER = "fewer variable modifications or missed cleavages, a specific enzyme, a smaller FASTA or other --engines"


@dataclass(frozen=True)
class Slicing:
    """The memory budget, and the circumstances that decide what happens to a search that exceeds it."""

    budget: int
    is_given: bool
    """Whether the user stated the budget. If not, a search that is too large for this machine is sliced, and the number
    of slices is recorded in the settings."""
    is_within_task: bool
    """Whether this is a trial search or a later pass's search. Those are sliced by a fixed limit, and so in the same
    way on every machine."""

    def fitting(
        self, plan: Callable[[int], list[EnginePlan]], stated: int | None, notify: Notify
    ) -> tuple[list[EnginePlan], int]:
        """Return one engine's plans and their number of slices, or raise an error if the search cannot fit into memory.

        `plan` makes the plans for a given number of slices. `stated` is the number in the settings, if there is one.
        """
        room = self.budget - BASE_MEMORY
        slices = 1 if self.is_within_task else stated or 1
        plans = plan(slices)
        name, needed = plans[0].chosen.name, _needed(plans)
        situation = (
            f"{name} needs about {needed / GIGABYTE:,.1f} GB for "
            f"{max(round(each.space.peptidoforms * each.share) for each in plans):,} peptidoforms"
        )
        limit = _LARGEST_WITHIN_TASK if self.is_within_task else room
        if needed > limit:
            enough = next((count for count in SLICE_COUNTS if _needed(plans, count) <= limit), None)
            if self.is_given and not self.is_within_task:
                sliced = (
                    f", or search the database in slices with --set database_slices.{name}={slices * (enough or 0)}"
                )
                advice = self._advice(needed) + sliced * bool(enough)
                raise TooLittleMemory(f"the search is too large: {situation}. {advice}, or use {_SMALLER}")
            if enough is None:
                raise InputError(
                    f"the search is too large: {situation}, and the budget is {limit / GIGABYTE:,.1f} GB, too little "
                    f"even in {SLICE_COUNTS[-1]} slices. Use {_SMALLER}, or give more --memory"
                )
            slices *= enough
            plans = plan(slices)
            notify(
                f"{situation}, which is more than this machine has free, so it searches the database in {slices} "
                "slices. Its scores can differ a little from those of one search; settings.toml records the slices."
            )
        if self.is_given and self.is_within_task and _needed(plans) > room:
            raise TooLittleMemory(
                f"in a later search, {situation}. {self._advice(_needed(plans))}; finished work is kept"
            )
        return plans, slices

    def _advice(self, needed: int) -> str:
        return f"Give --memory {as_gigabytes(BASE_MEMORY + needed)} in place of {self.budget / GIGABYTE:g}GB"


def _needed(plans: list[EnginePlan], slices: int = 1) -> int:
    return max(plan.least_memory(slices) for plan in plans)
