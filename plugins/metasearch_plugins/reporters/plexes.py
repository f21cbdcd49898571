"""What the design and the options say of each plex, and the channels that can be read in it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from metasearch.plugin import Array, InputError, Peptides, SearchSettings, Settings
from metasearch.plugin.isobaric import LABELS, Channel, Label
from metasearch_plugins.reporters.certificates import Certificate, read_certificate
from metasearch_plugins.reporters.extraction import Sight
from metasearch_plugins.reporters.impurities import mixing_matrix
from metasearch_plugins.reporters.kits import KITS, Kit, kit_of_masses, smallest_kit
from metasearch_plugins.reporters.options import ReporterSettings, options_of, stated_options

SAME_MASS = 0.02
_BEST_PSMS = 200


def labels_of(searches: Iterable[SearchSettings], best: Sequence[str] | pd.Series = ()) -> list[Label]:
    """Those that were searched for, or that most of the `best` peptidoforms carry. Two have nearly the same mass."""
    peptides = Peptides.parse(pd.Series(best[:_BEST_PSMS], dtype="str"))
    searched = np.array([each.mass for search in searches for each in (*search.fixed_mods, *search.variable_mods)])
    shifts = np.append(peptides.n_term, peptides.deltas)
    return [
        label
        for label in LABELS
        if (np.abs(searched - label.mass) < SAME_MASS).any()
        or (np.abs(shifts - label.mass) < SAME_MASS).sum() > len(peptides) / 2
    ]


@dataclass(frozen=True)
class Plex:
    name: str
    runs: tuple[str, ...]
    kit: str | tuple[float, ...]
    impurities: str
    named: tuple[str, ...]
    """The channels that the design gives a sample. Empty if it names none."""

    def possible_kits(self, labels: Sequence[Label], search: SearchSettings) -> list[Kit]:
        """The smallest first."""
        if not isinstance(self.kit, str):
            on_amines = [each for each in search.fixed_mods if each.terminus == "N" or "K" in each.residues]
            own = [Label(each.name, each.mass, ()) for each in on_amines]
            kits = [kit_of_masses(self.kit, (*labels, *own, Label("", np.nan, ()))[0])]
        else:
            kits = [kit for kit in KITS if kit.name == self.kit or (self.kit == "auto" and kit.label in labels)]
        if labels and not any(abs(kit.label.mass - label.mass) < SAME_MASS for kit in kits for label in labels):
            raise InputError(f"{self.name} is given the kit {self.kit}, but its label is {labels[0].name}")
        if kits and self.named:
            # A channel without its letter is left to the spectra, since its kit may be either TMT6.
            whole = smallest_kit(kits, (), self.named)
            if lacking := [name for name in self.named if not whole.channel(name)]:
                known = f"{whole.name} has {', '.join(whole.columns)}"
                raise InputError(f"the design gives {self.name} the channel {lacking[0]}, but {known}")
            if len({whole.channel(name) for name in self.named}) < len(self.named):
                raise InputError(f"the design names one channel of {self.name} in two ways")
        return kits

    def certificate(self) -> Certificate | None:
        return read_certificate(Path(self.impurities)) if self.impurities else None

    def used(self, kit: Kit) -> list[Channel]:
        named = {kit.channel(name) for name in self.named}
        return [channel for channel in kit.channels if channel in named or not named]

    def check(self, search: SearchSettings) -> None:
        """Before the search: the table of impurities must serve some kit that the plex may have."""
        kits, certificate, faults = self.possible_kits(labels_of([search]), search), self.certificate(), []
        for kit in (kit for kit in kits if all(map(kit.channel, self.named))) if certificate else ():
            try:
                assert certificate
                mixing_matrix(certificate, kit, self.used(kit), np.inf)
                return
            except InputError as fault:
                faults.append(fault)
        if faults:
            raise faults[0]

    def readable(self, kit: Kit, sights: Sequence[Sight], notify: Callable[[str], None]) -> tuple[list[Channel], Array]:
        """The kit's channels that hold their own ions, and for each whether it needs the narrow tolerance."""
        parted, used = min(each.parted for each in sights), self.used(kit)
        blurred, kept, merged = {mass for each in sights for mass in each.blurred}, list[Channel](), list[Channel]()
        for channel in kit.channels:
            nearest = min((abs(each.mz - channel.mz) for each in used if each != channel), default=1.0)
            is_crowded = nearest < min(parted, 0.1) and (parted < np.inf or self.named or round(channel.mz) in blurred)
            (merged if is_crowded else kept).append(channel)
        if lost := [channel.name for channel in merged if channel in used]:
            notify(
                f"{self.name}: the analyser did not resolve the channels {', '.join(lost)} of {kit.name}, so they "
                "are not written. N and C channels need a resolution of about 45,000, and deuterated ones of 75,000."
            )
        shared = [sum(abs(each.mz - own.mz) < 0.1 for each in kit.channels) > 1 for own in kept]
        is_sharp = np.array([round(own.mz) not in blurred for own in kept], np.bool_)
        return kept, (np.array(shared, np.bool_) & is_sharp) | (parted < np.inf)


def plexes_of(design: pd.DataFrame, settings: Settings) -> list[Plex]:
    """What the design says of a plex comes before the options."""
    found, usual = [], options_of(settings).kit
    by_plex: dict[str, list[Any]] = {}
    for row in design.itertuples():  # a table for each plex takes seconds where there are thousands of runs
        by_plex.setdefault(row.plex, []).append(row)
    for name, rows in by_plex.items():
        kit, impurities = rows[0].kit, rows[0].impurities
        try:
            kit = ReporterSettings.model_validate({"kit": kit}).kit if kit else usual
        except ValidationError:
            names = ", ".join(dict.fromkeys(each.name for each in KITS))
            raise InputError(f"the design gives {name} the kit '{kit}'. Give one of {names}, or m/z values") from None
        named = tuple(dict.fromkeys(row.channel for row in rows if row.channel[:1].isdigit()))
        impurities = impurities or stated_options(settings).get("impurities", "")
        found.append(Plex(name, tuple(dict.fromkeys(row.run for row in rows)), kit, impurities, named))
    return found
