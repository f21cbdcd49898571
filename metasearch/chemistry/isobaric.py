"""Isobaric labels and their reporter ions."""

from dataclasses import dataclass

from metasearch.chemistry.modification import Modification

_CARBON_13, _NITROGEN_15 = 1.0033548, 0.9970349
_LIGHTEST_TMT = 126.127726  # C8H16N+
_LIGHTEST_ITRAQ = 113.107325  # C6H13N2+


@dataclass(frozen=True)
class Channel:
    """One channel of an isobaric label: its name, such as 127N, and the m/z of its reporter ion."""

    name: str
    mz: float


@dataclass(frozen=True)
class Label:
    """An isobaric label, such as TMT or iTRAQ. `channels` are those of the largest kit whose tag has this mass."""

    name: str
    mass: float
    channels: tuple[Channel, ...]

    @property
    def modifications(self) -> tuple[Modification, ...]:
        return Modification(self.name, self.mass, "K"), Modification(self.name, self.mass, "", "N")


def _tmt(count: int) -> tuple[Channel, ...]:
    """Return the first `count` TMT channels: 126, 127N, 127C, 128N and so on. N channels have a 15N for one 13C."""
    steps = [divmod(position, 2) for position in range(count)]
    return tuple(
        Channel(
            f"{126 + carbons + nitrogens}{'N' if nitrogens else 'C' if carbons else ''}",
            _LIGHTEST_TMT + carbons * _CARBON_13 + nitrogens * _NITROGEN_15,
        )
        for carbons, nitrogens in steps
    )


def _itraq(*heavy_atoms: tuple[int, int]) -> tuple[Channel, ...]:
    return tuple(
        Channel(str(113 + carbons + nitrogens), _LIGHTEST_ITRAQ + carbons * _CARBON_13 + nitrogens * _NITROGEN_15)
        for carbons, nitrogens in heavy_atoms
    )


TMT6 = Label("TMT6plex", 229.162932, _tmt(11))
TMT_PRO = Label("TMTpro", 304.207146, _tmt(18))
ITRAQ4 = Label("iTRAQ4plex", 144.102063, _itraq((1, 0), (1, 1), (2, 1), (3, 1)))
ITRAQ8 = Label("iTRAQ8plex", 304.205360, _itraq((0, 0), (1, 0), (1, 1), (2, 1), (3, 1), (3, 2), (4, 2), (6, 2)))
LABELS = (TMT6, TMT_PRO, ITRAQ4, ITRAQ8)
