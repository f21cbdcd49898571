"""Labels whose channels differ in precursor mass: SILAC and dimethyl."""

from collections.abc import Iterable
from dataclasses import dataclass

from metasearch.chemistry.modification import Modification
from metasearch.chemistry.naming import ModificationNames
from metasearch.chemistry.peptides import peptidoform
from metasearch.chemistry.stacking import Modifications, is_isotope_label

_N_TERM = "N-term"
_SAME_MASS = 0.002
_CHANNELS = {2: ("light", "heavy"), 3: ("light", "medium", "heavy")}
_DIMETHYL = {
    "Dimethyl": 28.0313,
    "Dimethyl:2H(4)": 32.056407,
    "Dimethyl:2H(4)13C(2)": 34.063117,
    "Dimethyl:2H(6)13C(2)": 36.07567,
}
DIMETHYL_FORMS = tuple(
    (Modification(name, mass, "K"), Modification(name, mass, "", "N")) for name, mass in _DIMETHYL.items()
)
SILAC_FORMS = (
    Modification("Label:2H(4)", 4.025107, "K"),
    Modification("Label:13C(6)", 6.020129, "K"),
    Modification("Label:13C(6)15N(2)", 8.014199, "K"),
    Modification("Label:13C(6)", 6.020129, "R"),
    Modification("Label:13C(6)15N(4)", 10.008269, "R"),
)


@dataclass(frozen=True)
class MassLabel:
    """A labelling scheme whose channels (light, heavy and perhaps medium) differ in precursor mass."""

    name: str
    """Either "SILAC" or "dimethyl"."""
    channels: tuple[tuple[str, Modifications], ...]
    """Each channel's name and all the modifications that it adds to a peptide, lightest channel first."""

    @classmethod
    def among(cls, fixed: Modifications, variable: Modifications) -> "MassLabel | None":
        """Return the label that these search modifications describe, or None unless they make two or three channels."""
        on_amines = [_dimethyl_forms(site, fixed, variable) for site in ("K", _N_TERM)]
        if len(on_amines[0]) == len(on_amines[1]) and (names := _CHANNELS.get(len(on_amines[0]))):
            both = (tuple(dict.fromkeys(lysine + end)) for lysine, end in zip(*on_amines, strict=True))
            return cls("dimethyl", tuple(zip(names, both, strict=True)))
        by_residue: dict[str, list[Modification]] = {}
        for each in sorted(variable, key=lambda each: each.mass):
            for residue in each.residues if is_isotope_label(each) and not each.terminus else ():
                by_residue.setdefault(residue, []).append(Modification(each.name, each.mass, residue))
        if not (names := _CHANNELS.get(1 + max(map(len, by_residue.values()), default=0))):
            return None
        ranks = range(-len(names), 0)
        forms = (tuple(own[rank] for own in by_residue.values() if len(own) >= -rank) for rank in ranks)
        return cls("SILAC", tuple(zip(names, forms, strict=True)))

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.channels]

    def is_part(self, modification: Modification) -> bool:
        """Return whether the modification belongs to one of the label's channels."""
        parts = (each for _, own in self.channels for each in own)
        return any(each.mass == modification.mass and _sites(each) & _sites(modification) for each in parts)

    def in_each_channel(self, form: str, sequence: str, names: ModificationNames) -> list[str] | None:
        """Return the peptidoform `form` as it would be in each channel, lightest first.

        Return None if the peptide has no site for the label, or if it mixes the labels of several channels.
        """
        labels, others = [0.0] * (len(sequence) + 2), [0.0] * (len(sequence) + 2)
        for shift in names.shifts(form):
            is_label = shift.searched is not None and self.is_part(shift.searched)
            location = 0 if is_label and shift.searched and shift.searched.terminus == "N" else shift.location
            (labels if is_label else others)[location] += shift.mass
        # An amine that another modification occupies gets no dimethyl, whereas a SILAC residue is always labelled.
        sites = [site if labels[at] or self.name == "SILAC" else "" for at, site in enumerate((_N_TERM, *sequence, ""))]
        added = [[sum(each.mass for each in own if site in _sites(each)) for site in sites] for _, own in self.channels]
        if sum(all(abs(a - b) < _SAME_MASS for a, b in zip(own, labels, strict=True)) for own in added) != 1:
            return None
        shifts = ([round(a + b, 4) for a, b in zip(own, others, strict=True)] for own in added)
        return [peptidoform(sequence, dict(enumerate(own[1:-1])), own[0], own[-1]) for own in shifts]


def _sites(modification: Modification) -> set[str]:
    return (
        {_N_TERM} if modification.terminus == "N" else set(modification.residues if not modification.terminus else ())
    )


def _dimethyl_forms(site: str, fixed: Modifications, variable: Modifications) -> list[Modifications]:
    """Return the dimethyl forms searched on this site, lightest first, each as the modifications that add up to it.

    A heavy form may be given as one modification, or as an isotope label on top of a fixed light dimethyl.
    """

    def on_site(listed: Iterable[Modification]) -> list[Modification]:
        return [each for each in listed if site in _sites(each) and not each.protein_terminal]

    def is_dimethyl(mass: float) -> bool:
        return any(abs(mass - known) < 3 * _SAME_MASS for known in _DIMETHYL.values())

    beneath = tuple(each for each in on_site(fixed) if is_dimethyl(each.mass))
    forms = {
        round(sum(each.mass for each in form), 2): form
        for form in (beneath, *((*beneath, each) for each in on_site(variable)))
    }
    return [form for _, form in sorted(forms.items()) if is_dimethyl(sum(each.mass for each in form))]
