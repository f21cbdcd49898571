"""Recognising the decoys that came with the user's FASTA or result files."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from metasearch.model.database import DECOY, TARGET, Database
from metasearch.model.proteins import Proteins
from metasearch.notices import Notify
from metasearch.preparing.database.rearranged import Copy, rearranged_copies
from metasearch.preparing.fasta import unnumbered

OUR_PREFIX = "DECOY_"
_WORDS = ("decoy", "reversed", "reverse", "rev", "xxx", "random", "rnd", "shuffled", "shuffle")
_PREFIXES = (*(word + mark for word in _WORDS for mark in ("__", "_", "-", ":")), "###rev###", "###rnd###", "##")
_SUFFIXES = tuple(mark + word for word in _WORDS for mark in "_-")
# A tag must mark this share of the accessions. A few are not enough, since REV_HV1H2 is a real protein.
_SMALLEST_SHARE = 0.02
_SHARE_THAT_SETTLES = 0.25
_UNMISTAKABLE = ("decoy", "reversed", "###")
_ENTRAPMENT = re.compile("entrap|_p_target", re.IGNORECASE)


@dataclass(frozen=True)
class DecoyTag:
    """The text that marks a decoy: a prefix or suffix of the accession or of one of its `|` fields, in any case."""

    text: str

    def marks(self, accession: str) -> bool:
        tag, lower = self.text.lower(), accession.lower()
        return tag in lower and (lower.startswith(tag) or self.strip(accession) != accession)

    def strip(self, accession: str) -> str:
        """Return the accession without the tag. For a decoy, that is the accession of its target."""
        tag, lower = self.text.lower(), accession.lower()
        if tag not in lower:
            return accession
        if (name := unnumbered(accession)) != accession:
            return self.strip(name) + accession[len(name) :]
        if lower.startswith(tag):
            return accession[len(tag) :]
        fields = accession.split("|")
        # UniProt's last field is an entry name, which may begin like a tag.
        kept = fields[:2] if len(fields) > 2 else fields
        stripped = [field[len(tag) :] if field.lower().startswith(tag) else field for field in kept]
        stripped += fields[len(kept) :]
        return "|".join(field[: -len(tag)] if field.lower().endswith(tag) else field for field in stripped)

    def __str__(self) -> str:
        return self.text


def detect_decoy_tag(accessions: Iterable[str], tag: str | None = None) -> DecoyTag | None:
    """Return the well-known decoy tag that marks the most accessions, or None if there is none.

    If `tag` is given, only that one is tried.
    """
    distinct = list(dict.fromkeys(accessions))
    lower = "\n".join(distinct).lower()
    best, most = None, 0
    for text in [tag] if tag else _PREFIXES + _SUFFIXES:
        if text.lower() not in lower:
            continue
        # Stop once a tag with "decoy" in it marks many accessions. Otherwise a tag such as "Random_" could win, since
        # entrapment proteins called Random_1 and their decoys together outnumber the decoys.
        if best and most >= _SHARE_THAT_SETTLES * len(distinct) and "decoy" in best.text.lower():
            break
        marked = list(filter(DecoyTag(text).marks, distinct))
        certain = bool(tag) or any(word in text for word in _UNMISTAKABLE)
        if len(marked) > most and (certain or len(marked) >= _SMALLEST_SHARE * len(distinct)):
            at = marked[0].lower().find(text.lower())
            best, most = DecoyTag(marked[0][at : at + len(text)]), len(marked)
    return best


def database_as_given(proteins: Proteins, tag: str | None = None, notify: Notify | None = None) -> Database:
    """Sort the user's proteins into targets and decoys, and pair each decoy with its target.

    Decoys are recognised and paired by a tag in their accession, or else by being the reversal of another sequence.
    """
    found = detect_decoy_tag(proteins.accessions, tag)
    is_decoy, twin = np.zeros(len(proteins), np.bool_), np.arange(len(proteins))
    if found:
        is_decoy = np.array([found.marks(accession) for accession in proteins.accessions])
        targets = {proteins.accessions[row]: row for row in np.flatnonzero(~is_decoy)}
        twin = np.array([targets.get(found.strip(accession), -1) for accession in proteins.accessions])
    untagged = np.flatnonzero(~is_decoy)
    rest = proteins.take(untagged) if found else proteins
    copies = [each for each in rearranged_copies(rest) if not _ENTRAPMENT.search(rest.accessions[each.row])]
    for copy in copies:
        if copy.is_reversed:
            is_decoy[untagged[copy.row]], twin[untagged[copy.row]] = True, untagged[copy.original]
    if notify:
        _tell_of(copies, rest, len(proteins), notify)
    kind = np.where(np.sort(is_decoy), DECOY, TARGET).astype(np.int8)
    if not is_decoy.any():
        return Database(proteins, kind, twin)
    order = np.argsort(is_decoy, kind="stable")
    twin = np.where((twin < 0) | is_decoy[twin], -1, np.argsort(order)[twin])
    return Database(proteins.take(order), kind, twin[order])


def _tell_of(copies: list[Copy], proteins: Proteins, entries: int, notify: Notify) -> None:
    def counted(some: list[Copy], what: str) -> str:
        copy, original = proteins.accessions[[some[0].row, some[0].original]]
        return f"{len(some):,} of {entries:,} entries in the FASTA are {what} of others, such as {copy} of {original}"

    if reversals := [each for each in copies if each.is_reversed]:
        notify(f"{counted(reversals, 'reversals')}. They are taken for decoys.")
    shuffled = [each for each in copies if not each.is_reversed]
    if len(shuffled) >= _SMALLEST_SHARE * entries and shuffled:
        # Sequences cannot tell a shuffled decoy from the shuffled entrapment with which users check the error rate.
        notify(
            f"{counted(shuffled, 'shuffled copies')}. They are searched as targets, as entrapment must be. If they are "
            "decoys, name their prefix or suffix with --decoy-tag."
        )
