"""Things the user should know. Notices are kept with the results; progress lines are not."""

import logging
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

log = logging.getLogger("metasearch")
Notify = Callable[[str], None]
_NUMBERS = r"(?<![\w@])[-+]?\d[\d.,]*(?: [-+]?\d[\d.,]*)*"


def named_few(names: Sequence[str], most: int = 3) -> str:
    """List the first few names and count the rest, as in "a, b, c and 9 more"."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


class Notices:
    """Collects notices. Calling it with a sentence records that once, and logs it as a warning unless `quiet` is
    set."""

    def __init__(self, *, quiet: bool = False) -> None:
        self.messages: list[str] = []
        self.quiet = quiet

    def __call__(self, message: str) -> None:
        if message not in self.messages:
            self.messages.append(message)
            if not self.quiet:
                log.warning(message)


@dataclass(frozen=True)
class RunNotices:
    """Notices that are about some of an experiment's runs."""

    runs: Sequence[str]
    messages: Sequence[str]


def notify_by_run(notices: Iterable[RunNotices], all_runs: Collection[str], notify: Notify) -> None:
    """Pass the notices on to `notify`, giving only the first of those that differ only in their numbers.

    Each names the runs that it is about, unless it holds for all of them.
    """
    alike: dict[str, dict[str, dict[str, None]]] = {}
    for each in notices:
        for message in each.messages:
            wordings = alike.setdefault(re.sub(_NUMBERS, "", message), {})
            wordings.setdefault(message, {}).update(dict.fromkeys(each.runs))
    for wordings in alike.values():
        first, own = next(iter(wordings.items()))
        others = list(dict.fromkeys(run for runs in wordings.values() for run in runs if run not in own))
        if not own or len(own) == len(all_runs):
            notify(first)
        else:
            notify(f"{named_few(list(own))}: {first}" + f" Much the same holds for {named_few(others)}." * bool(others))
