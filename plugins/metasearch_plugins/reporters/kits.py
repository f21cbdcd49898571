"""The kits that are sold for each label, and the isotopes in their reporter ions."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from operator import mul

from metasearch.plugin import ISOTOPE_STEP
from metasearch.plugin.isobaric import LABELS, Channel, Label
from metasearch.plugin.quantities import channel_among

STEPS = {"13C": ISOTOPE_STEP, "15N": 0.997035, "2H": 1.006277}
_SAME_MZ = 0.0008
_TMT, _TMT_PRO, _ITRAQ4, _ITRAQ8 = LABELS
_TMT_ION, _ITRAQ_ION = (_TMT.channels[0].mz, (8, 1, 1)), (_ITRAQ8.channels[0].mz, (6, 2, 0))
"""The lightest reporter of each chemistry, and how many of each of `STEPS` it has room for."""
DEUTERATED = tuple(
    Channel(f"{int(each.name[:3]) + 1}{each.name[3:]}D", each.mz + STEPS["2H"]) for each in _TMT_PRO.channels[:17]
)


@dataclass(frozen=True)
class Kit:
    name: str
    label: Label
    channels: tuple[Channel, ...]

    @property
    def has_both_forms(self) -> bool:
        """Whether it has channels of one nominal mass, such as 127N and 127C."""
        return len({round(channel.mz) for channel in self.channels}) < len(self.channels)

    @property
    def columns(self) -> list[str]:
        return [channel.name if self.has_both_forms else channel.name.rstrip("NC") for channel in self.channels]

    def channel(self, named: str) -> Channel | None:
        names = [channel.name for channel in self.channels]
        return self.channels[names.index(found)] if (found := channel_among(named, names)) else None


def _kit(name: str, label: Label, channels: Iterable[Channel]) -> Kit:
    return Kit(name, label, tuple(sorted(channels, key=lambda channel: channel.mz)))


def _tmt6(names: str) -> Kit:
    return _kit("TMT6", _TMT, (channel for channel in _TMT.channels if channel.name in names.split()))


KITS = (
    _tmt6("126 127N 128C 129N 130C 131N"),
    _tmt6("126 127C 128C 129C 130C 131N"),  # as it was first made
    _kit("TMT10", _TMT, _TMT.channels[:10]),
    _kit("TMT11", _TMT, _TMT.channels),
    _kit("TMTpro16", _TMT_PRO, _TMT_PRO.channels[:16]),
    _kit("TMTpro18", _TMT_PRO, _TMT_PRO.channels),
    _kit("TMTpro32", _TMT_PRO, _TMT_PRO.channels[:16] + DEUTERATED[:16]),
    _kit("TMTpro35", _TMT_PRO, _TMT_PRO.channels + DEUTERATED),
    _kit("iTRAQ4", _ITRAQ4, _ITRAQ4.channels),
    _kit("iTRAQ8", _ITRAQ8, _ITRAQ8.channels),
)
"""For each label, the smallest first."""


def kit_name(text: str) -> str:
    """As in `KITS`, from any spelling. Other text stays."""
    plain = "".join(filter(str.isalnum, text)).lower().removesuffix("plex")
    return next((kit.name for kit in KITS if kit.name.lower() == plain), text)


def kit_of_masses(masses: Collection[float], label: Label) -> Kit:
    """A channel that some kit sells keeps its name."""
    known = [channel for kit in KITS for channel in kit.channels]
    names = (next((each.name for each in known if abs(each.mz - mz) < _SAME_MZ), f"{mz:.4f}") for mz in masses)
    kit = _kit("custom", label, map(Channel, names, masses))
    return replace(kit, label=replace(label, channels=kit.channels))


def smallest_kit(kits: Sequence[Kit], in_use: Collection[Channel], named: Collection[str] = ()) -> Kit:
    """The first that lacks the fewest of these channels."""
    return min(
        kits, key=lambda kit: (sum(kit.channel(each) is None for each in named), len({*in_use} - {*kit.channels}))
    )


def shift_by_daltons(channel: Channel, daltons: int) -> float | None:
    """What a certificate's -1 or +2 means for this channel: 13C, as far as it has any to lose or room for more, and
    then 15N and 2H. None if it has too few."""
    for lightest, room in _TMT_ION, _ITRAQ_ION:
        for atoms in product(*(range(most + 1) for most in room)):
            if abs(lightest + sum(map(mul, STEPS.values(), atoms)) - channel.mz) < _SAME_MZ:
                counts = atoms if daltons < 0 else [most - count for most, count in zip(room, atoms, strict=True)]
                steps = [step for step, count in zip(STEPS.values(), counts, strict=True) for _ in range(count)]
                return sum(steps[: abs(daltons)]) * (1 if daltons > 0 else -1) if abs(daltons) <= len(steps) else None
    return daltons * ISOTOPE_STEP
