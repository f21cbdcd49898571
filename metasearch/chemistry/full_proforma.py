"""Reading ProForma beyond plain mass shifts: names, accessions, formulas, glycans, global modifications, a charge."""

import re
from functools import cache
from typing import Any

from metasearch.chemistry.unimod import unimod_entry

_TAG = re.compile(r"\[((?:[^\[\]]|\[[^\[\]]*\])*)\]")
_PSI_MOD = "https://raw.githubusercontent.com/HUPO-PSI/psi-mod-CV/master/PSI-MOD.obo"
_UNPLACED = ("unlocalized_modifications", "intervals", "isotopes")


def read_proforma(text: str) -> tuple[str, dict[int, float], float, float] | None:
    """Parse ProForma into the arguments of `peptidoform`: sequence, shifts by position, and the two terminal shifts.

    Return None unless the text is a single peptide whose modifications all have a known mass and position. Text with no
    modification and no charge also gives None.
    """
    if "{" in text or not set(text) & set("[/"):
        return None
    from pyteomics import proforma

    try:
        # pyteomics would look names up on the network, so every tag is first replaced by its mass.
        weighed = _TAG.sub(lambda tag: f"[{_mass(tag[1]):+.6f}]", text)
        if re.search(r"\[(?![-+][\d.]+\])", weighed):
            return None
        positions, properties = proforma.parse(weighed)
    except (ValueError, LookupError, proforma.PyteomicsError):
        return None
    sequence = "".join(residue for residue, _ in positions)
    if any(properties[key] for key in _UNPLACED) or not re.fullmatch("[A-Z]+", sequence):
        return None
    deltas = {position: _total(tags) for position, (_, tags) in enumerate(positions)}
    ends = {"n_term": _total(properties["n_term"]), "c_term": _total(properties["c_term"])}
    for rule in properties["fixed_modifications"]:
        for target in rule.targets:
            end = "n_term" if target.n_term else "c_term" if target.c_term else None
            if end and target.aa in (None, sequence[0 if target.n_term else -1]):
                ends[end] += rule.modification_tag.mass
            for position, residue in enumerate("" if end else sequence):
                deltas[position] += rule.modification_tag.mass * (residue == target.aa)
    return sequence, deltas, ends["n_term"], ends["c_term"]


def _total(tags: Any) -> float:
    return float(sum(tag.mass for tag in tags or ()))


@cache
def _mass(tag: str) -> float:
    """Return the mass of a ProForma tag, which is the text between square brackets.

    Of several descriptions separated by `|`, the first with a known mass is used. A tag that is only an `INFO:` remark
    or a localisation score has the mass 0. Raises ValueError for a cross-link or an unknown modification.
    """
    from pyteomics import proforma

    descriptions = [part.partition("#")[0] for part in tag.split("|") if not part.lower().startswith("info:")]
    if re.search("(?i)#(xl|branch)", tag) or not tag:
        raise ValueError(tag)
    for description in descriptions:
        prefix, _, value = description.partition(":")
        prefix = prefix.lower()
        if shift := re.fullmatch(r"(?i)(?:(?:obs|[umrxg]):)?([-+](?:\d+\.?\d*|\.\d+))", description):
            return float(shift[1])
        if entry := unimod_entry(value if prefix == "u" else description):
            return entry.mass
        if prefix in ("formula", "glycan"):
            return float(
                (proforma.FormulaModification if prefix == "formula" else proforma.GlycanModification)(value).mass
            )
        if prefix in ("mod", "m"):
            return float(_psi_mod()[f"MOD:{value}" if prefix == "mod" else value]["DiffMono"])
    if any(descriptions):
        raise ValueError(tag)
    return 0.0


@cache
def _psi_mod() -> Any:
    from psims.controlled_vocabulary import ControlledVocabulary, OBOCache

    # The URL is only the key of psims' packaged copy. Nothing is downloaded.
    with OBOCache(enabled=False, use_remote=False).fallback(_PSI_MOD) as stream:
        return ControlledVocabulary.from_obo(stream)
