"""Streaming XML that fetches nothing and expands no entities."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from lxml import etree

from metasearch.errors import InputError
from metasearch.files import limits
from metasearch.files.text import decoded_chunks

_CHUNK = 2**18
_USUAL_LEVELS = 10
_PROLOG = re.compile(r"(?:[^<]++|<!--.*?-->|<\?.*?\?>|<!(?!--))*+", re.DOTALL)


def iter_xml(path: Path, tags: Iterable[str]) -> Iterator[Any]:
    """Yield each element that has one of these local names, once it is complete.

    An element is freed when the next is asked for. Its ancestors' attributes can still be read. An element inside
    another wanted one is yielded first, and is freed only with the outer one.
    """
    names = {tags} if isinstance(tags, str) else set(tags)
    parser = etree.XMLPullParser(
        events=("end",),
        tag=[f"{{*}}{name}" for name in names],
        encoding="utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
        huge_tree=True,  # one profile spectrum can exceed libxml2's 10 MB; our own limits apply instead
    )
    problem = "malformed XML"
    try:
        for chunk in _checked_chunks(path):
            parser.feed(chunk.encode())
            yield from _finished(parser, names, path)
        problem = "the XML stops early: the file is truncated"
        root = parser.close()
        yield from _finished(parser, names, path)
        _check_depth(root, 0, path)
    except etree.XMLSyntaxError as error:
        detail = re.sub(r", line \d+, column \d+$", "", error.msg or "").strip()
        if "depth" in detail:
            raise _too_deep(path, error.lineno) from None
        raise InputError(f"{problem} ({detail})", path, error.lineno or None) from None


def _checked_chunks(path: Path) -> Iterator[str]:
    since_tag = 0
    for position, chunk in enumerate(decoded_chunks(path, size=_CHUNK)):
        if position == 0:
            chunk = chunk.lstrip()
            _check_prolog(chunk, path)
        since_tag = 0 if "<" in chunk else since_tag + len(chunk)
        if since_tag > limits.MAX_XML_TEXT:
            raise InputError(f"an XML element is longer than the limit of {limits.MAX_XML_TEXT >> 20} MB", path)
        yield chunk


def _check_prolog(start: str, path: Path) -> None:
    """Refuse XML that could declare entities, because libxml2 expands them in attributes whatever its options say."""
    prolog = _PROLOG.match(start)
    end = prolog.end() if prolog else 0
    if "<!ENTITY" in start[:end] or ("<!DOCTYPE" in start[:end] and re.search(r"<!DOCTYPE[^>]*\[", start)):
        raise InputError("the XML has a DTD of its own, which can declare entities. Remove its DOCTYPE", path)
    if not re.match(r"<[^!?]", start[end : end + 2]):
        raise InputError("no XML element at the start: the file is truncated, or it is not XML", path)


def _finished(parser: Any, names: set[str], path: Path) -> Iterator[Any]:
    for _, element in parser.read_events():
        ancestors = [ancestor.tag for ancestor in element.iterancestors()]
        outermost = not any(tag.rpartition("}")[2] in names for tag in ancestors)
        if outermost:
            _check_depth(element, len(ancestors), path)
        yield element
        if ancestors and outermost:
            element.clear()
            # The parser still writes to the newest element's tail, so only those before it are removed.
            while (before := element.getprevious()) is not None:
                _check_depth(before, len(ancestors), path)
                element.getparent().remove(before)


def _check_depth(element: Any, ancestors: int, path: Path) -> None:
    """Raise InputError if the element's descendants are nested too deeply.

    libxml2 does the check with an XPath, since a parser event for every element would double the time of reading.
    """
    room = limits.MAX_XML_DEPTH - ancestors
    if room < 1:
        raise _too_deep(path, element.sourceline)
    if len(element) and (room < _USUAL_LEVELS or _below(_USUAL_LEVELS)(element)) and (deep := _below(room)(element)):
        raise _too_deep(path, deep[0].sourceline)


@cache
def _below(levels: int) -> Any:
    return etree.XPath("/".join("*" * levels))


def _too_deep(path: Path, line: int | None) -> InputError:
    return InputError(f"the XML is nested deeper than the limit of {limits.MAX_XML_DEPTH} levels", path, line)
