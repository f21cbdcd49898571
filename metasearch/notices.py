"""Things the user should know. Notices are kept with the results; progress lines are not."""

import logging
from collections.abc import Callable, Sequence

log = logging.getLogger("metasearch")
Notify = Callable[[str], None]


def named_few(names: Sequence[str], most: int = 3) -> str:
    """Such as "a, b, c and 9 more"."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


class Notices:
    """Call it with a sentence: the sentence is logged as a warning and remembered, once."""

    def __init__(self, *, quiet: bool = False) -> None:
        self.messages: list[str] = []
        self.quiet = quiet

    def __call__(self, message: str) -> None:
        if message not in self.messages:
            self.messages.append(message)
            if not self.quiet:
                log.warning(message)
