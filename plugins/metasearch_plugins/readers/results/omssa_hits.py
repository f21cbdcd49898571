"""What OMSSA's two formats share: hits that name their variable modifications and leave out the fixed ones."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.plugin import InputError, Peptides
from metasearch_plugins.readers.results.draft import Draft, DraftingReader
from metasearch_plugins.readers.results.modified import FixedMod, Modified
from metasearch_plugins.readers.results.omssa_mods import OmssaMods
from metasearch_plugins.readers.results.records import accession
from metasearch_plugins.readers.results.stated_masses import commonest_share, deduce_fixed, mass_gaps, with_fixed

_LISTED = re.compile(r"[\s,;]*(.+?):(\d+)\s*(?=[,;]|$)")
_ISOTOPES = 4


class OmssaSettings(DraftingReader.Settings):
    usermods: Path | None = None
    """The search's usermods.xml. By default, the one that lies beside the result file."""


def protein_name(given: str, defline: str) -> str:
    """A BLAST database made without -parse_seqids has only serial numbers for accessions."""
    serial = not given or given.isdigit() or "BL_ORD_ID" in given
    return (accession(defline) if serial else given) or given


def omssa_draft(table: pd.DataFrame, path: Path, mods: OmssaMods, fixed_keys: list[str] | None) -> Draft:
    """`table` has `sequence`, and `mods` as "key:position" pairs counted from 1. `fixed_keys` is None if not stated."""
    draft = Draft("omssa", table, isotopes=_ISOTOPES)
    if table.empty:
        return draft
    declared = [mods.get(key) for key in fixed_keys or []]
    draft.fixed_mods_listed = fixed_keys is not None and None not in declared
    fixed = [mod for mod in declared if mod]
    ends = [table.get(flank, pd.Series("", table.index)) == "-" for flank in ("flank_before", "flank_after")]
    case, cases = pd.MultiIndex.from_arrays([table.pop("sequence"), table.pop("mods"), *ends]).factorize()
    stated = np.empty(len(cases))
    stated[case] = table["stated_mass"].to_numpy()
    try:
        parsed = [_peptide(*each, mods, fixed, mass) for each, mass in zip(cases, stated, strict=True)]
        if any(unknown for _, unknown in parsed):
            for key, mass in _add_unknown(parsed, stated, draft.fixed_mods_listed).items():
                draft.notices.append(f"Modification '{key}' is not defined. The peptide masses show {mass:+.3f}.")
    except ValueError as error:
        raise InputError(str(error), path) from None
    table["peptidoform"] = pd.Series([peptide.proforma() for peptide, _ in parsed], dtype="str").take(case).array
    return draft


Unknown = dict[str, list[int]]
"""The positions of each modification whose mass is not known."""


def _peptide(
    sequence: str, listed: str, starts: bool, ends: bool, mods: OmssaMods, fixed: list[FixedMod], stated: float
) -> tuple[Modified, Unknown]:
    peptide = Modified(sequence.upper())
    unknown: Unknown = {}
    if _LISTED.sub("", listed).strip(" ,;"):
        raise ValueError(f"the modifications '{listed}' of {sequence} are not of the form name:position")
    for key, position in _LISTED.findall(listed):
        if mod := mods.get(key):
            peptide.add({"n": 0, "c": len(sequence) + 1}.get(mod.terminus, int(position)), mod.mass)
        else:
            unknown.setdefault(key, []).append(int(position))
    return peptide.with_stacked(fixed, np.nan if unknown else stated, starts, ends), unknown


def _add_unknown(parsed: list[tuple[Modified, Unknown]], stated: np.ndarray, fixed_listed: bool) -> dict[str, float]:
    """Each unknown modification weighs what is missing from the peptides in which it is the only one."""
    peptides = Peptides.parse(peptide.proforma() for peptide, _ in parsed)
    clear = np.flatnonzero([not unknown for _, unknown in parsed])
    if not fixed_listed and (found := deduce_fixed(peptides.take(clear), stated[clear], _ISOTOPES)):
        peptides = with_fixed(peptides, found.shifts)
    gaps = mass_gaps(peptides, stated)
    on_average = len(clear) and np.nanmedian(np.abs(gaps[1, clear])) < np.nanmedian(np.abs(gaps[0, clear]))
    gap = gaps[1 if on_average else 0]
    keys = dict.fromkeys(key for _, unknown in parsed for key in unknown)
    counts = {key: np.array([len(unknown.get(key, ())) for _, unknown in parsed]) for key in keys}
    masses: dict[str, float] = {}
    while counts:
        kinds = sum(count > 0 for count in counts.values())
        alone = {key: count * (kinds == 1) * np.isfinite(gap) for key, count in counts.items()}
        key = max(alone, key=lambda key: np.count_nonzero(alone[key]))
        mass, share = commonest_share(gap, alone[key]) if alone[key].any() else (0.0, 0.0)
        if share <= 0.5:
            raise ValueError(
                f"modification '{key}' is not one of OMSSA's own, and the peptides' masses do not tell what it is. "
                "Put the search's usermods.xml beside this file"
            )
        masses[key] = mass
        gap = gap - counts.pop(key) * mass
    for peptide, unknown in parsed:
        for key, positions in unknown.items():
            for position in positions:
                peptide.add(position, masses[key])
    return masses
