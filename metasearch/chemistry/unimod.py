"""The Unimod database of modifications, read from the copy that psims ships and never from the network."""

import gzip
from functools import cache
from importlib import resources
from typing import NamedTuple

from metasearch.chemistry.library_tables import library_table


class UnimodEntry(NamedTuple):
    accession: int
    name: str
    mass: float
    average_mass: float
    sites: frozenset[str]
    """The sites on which Unimod lists it: residue letters, "N-term" and "C-term"."""


_END_OF_POSITION = {"3": "N", "4": "C", "5": "N", "6": "C"}


def unimod_entries() -> tuple[UnimodEntry, ...]:
    """Return every Unimod entry, in the order of their accessions."""
    return _tables()[0]


def unimod_places(entry: UnimodEntry) -> set[tuple[str, str]]:
    """Return the entry's sites as pairs (site, end). The end is "N" or "C" for a terminal site, and "" otherwise."""
    return _tables()[1].get(entry.accession, set())


@cache
def _tables() -> tuple[tuple[UnimodEntry, ...], dict[int, set[tuple[str, str]]]]:
    rows = library_table("psims", _from_psims)
    entries = (UnimodEntry(*row[:4], frozenset(site for site, _ in row[4])) for row in rows)  # type: ignore[call-arg]
    return tuple(entries), {row[0]: set(map(tuple, row[4])) for row in rows}


def _from_psims() -> list[tuple[int, str, float, float, list[tuple[str, str]]]]:
    from lxml import etree

    # psims' own loader always asks unimod.org first, even with use_remote off, so its packaged copy is read as data.
    packaged = resources.files("psims.controlled_vocabulary.vendor") / "unimod_tables.xml.gz"
    root = etree.fromstring(gzip.decompress(packaged.read_bytes()))
    places: dict[str, list[tuple[str, str]]] = {}
    for row in root.iter("{*}specificity_row"):
        place = (row.get("one_letter"), _END_OF_POSITION.get(row.get("position_key"), ""))
        places.setdefault(row.get("mod_key"), []).append(place)
    return sorted(
        (
            int(row.get("record_id")),
            row.get("ex_code_name") or row.get("code_name"),
            float(row.get("mono_mass")),
            float(row.get("avge_mass")),
            places.get(row.get("record_id"), []),
        )
        for row in root.iter("{*}modifications_row")
    )


@cache
def _by_name() -> dict[str, UnimodEntry]:
    names = {entry.name.lower(): entry for entry in reversed(unimod_entries())}
    names |= {f"unimod:{entry.accession}": entry for entry in unimod_entries()}
    # Unimod files the larger plexes under the entry that has the same mass.
    for alias, accession in {"tmt10plex": 737, "tmt11plex": 737, "tmt16plex": 2016, "tmt18plex": 2016}.items():
        names.setdefault(alias, names[f"unimod:{accession}"])
    return names


def unimod_entry(name: str) -> UnimodEntry | None:
    """Look up a name ("Oxidation", in any letter case) or an accession ("UNIMOD:35")."""
    return _by_name().get(name.strip().lower())
