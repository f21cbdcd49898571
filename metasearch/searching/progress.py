"""Lines that tell how the search is going. They read as well in a batch system's log as in a terminal."""

import time
from collections import Counter
from collections.abc import Sequence

from metasearch.notices import log
from metasearch.searching.planning import EnginePlan, Job

_FIRST_SILENCE, _LONGEST_SILENCE = 30.0, 600.0


class Progress:
    def __init__(self, plans: Sequence[EnginePlan], jobs: Sequence[Job], spectra: int, quiet: bool) -> None:
        self.quiet = quiet
        self._total = len(jobs)
        self._left = Counter(job.chosen.name for job in jobs)
        self._started = self._spoke = time.monotonic()
        self._patience = _FIRST_SILENCE
        self._say(f"Searching {spectra:,} spectra with {', '.join(plan.chosen.name for plan in plans)}.")
        if cached := [text for plan in plans if (text := _cached_share(plan))]:
            self._say(f"Taken from the cache: {', '.join(cached)}.")

    def ended(self, job: Job, seconds: float, failed: bool) -> None:
        self._left[job.chosen.name] -= 1
        how = "stopped after" if failed else "searched in"
        self._say(f"[{self._total - self._left.total()}/{self._total}] {job.label} {how} {seconds:.1f} s")

    def waiting(self) -> None:
        if time.monotonic() - self._spoke > self._patience:
            self._patience = min(2 * self._patience, _LONGEST_SILENCE)
            self._say(f"Still searching after {time.monotonic() - self._started:.0f} s: {', '.join(+self._left)}.")

    def _say(self, line: str) -> None:
        self._spoke = time.monotonic()
        if not self.quiet:
            log.info(line)


def _cached_share(plan: EnginePlan) -> str:
    cached = sum(unit.piece.spectrum_count for unit in plan.units if unit.hits is not None)
    total = sum(unit.piece.spectrum_count for unit in plan.units)
    return "" if not cached else plan.chosen.name + (f" ({cached / total:.0%})" if cached < total else "")
