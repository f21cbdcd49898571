"""How the search is going: a line for each job that ends, and how much of the work is done."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from metasearch.notices import log
from metasearch.searching.planning import EnginePlan, Job


class Tally:
    """Records the search's jobs as they end, logs a line for each, and estimates the overall progress."""

    def __init__(self, plans: Mapping[str, Sequence[EnginePlan]], jobs: Sequence[Job], quiet: bool) -> None:
        self._jobs, self._quiet = jobs, quiet
        self._ended: dict[int, float] = {}
        first = next(iter(plans.values()))
        spectra = sum(len(unit.piece.rows) for plan in first for unit in plan.units if unit.part is plan.parts[0])
        self._say(f"Searching {spectra:,} spectra with {', '.join(plans)}.")
        if cached := [text for name, own in plans.items() if (text := _cached_share(name, own))]:
            self._say(f"Taken from the cache: {', '.join(cached)}.")

    def ended(self, number: int, seconds: float, failed: bool) -> None:
        self._ended[number] = seconds
        how = "stopped after" if failed else "searched in"
        self._say(f"[{len(self._ended)}/{len(self._jobs)}] {self._jobs[number].label} {how} {seconds:.1f} s")

    def seconds(self, engine: str) -> float:
        return sum((spent for number, spent in self._ended.items() if self._jobs[number].chosen.name == engine), 0.0)

    def share_done(self, running: Mapping[int, tuple[float, float]]) -> float:
        """Estimate the share of the search's total time that has passed, from 0 to 1.

        `running` has, for each job's number, the share that it has done and the seconds that it has run for. Engines
        differ tenfold in speed, so each is judged by its own pace. One that has reported no progress is taken to be as
        slow as the slowest, or to need half as long again as it has already run, whichever is longer.
        """
        states = {**running, **{number: (1.0, seconds) for number, seconds in self._ended.items()}}
        done, spent = defaultdict[str, float](float), defaultdict[str, float](float)
        for number, (share, seconds) in states.items():
            if share:
                done[self._jobs[number].chosen.name] += share * self._jobs[number].spectrum_count
                spent[self._jobs[number].chosen.name] += seconds
        if not (pace := {engine: spent[engine] / done[engine] for engine in done}):
            return 0.0
        past = left = 0.0
        for number, job in enumerate(self._jobs):
            share, seconds = states.get(number, (0.0, 0.0))
            whole = job.spectrum_count * pace.get(job.chosen.name, max(pace.values()))
            past += seconds
            left += whole * (1 - share) if share else max(whole - seconds, seconds / 2)
        return past / (past + left) if past else 0.0

    def _say(self, line: str) -> None:
        if not self._quiet:
            log.info(line)


def _cached_share(name: str, plans: Sequence[EnginePlan]) -> str:
    units = [unit for plan in plans for unit in plan.units]
    cached = sum(len(unit.piece.rows) for unit in units if unit.hits is not None)
    total = sum(len(unit.piece.rows) for unit in units)
    return "" if not cached else name + (f" ({cached / total:.0%})" if cached < total else "")
