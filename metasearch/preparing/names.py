"""Giving runs and spectra names that are unique, and as close as possible to those in the user's files."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

_ENDINGS = re.compile(
    r"(\.(gz|mgf|mzml|mzmlb|mzxml|mzdata|ms2|cms2|dta|pkl|raw|wiff|d|txt|xml|pep|pepxml|mzid|dat|csv|tsv|sqt|pin|outs?|omx))+$",
    re.IGNORECASE,
)
_SCAN_PATTERNS = (
    r"(?i)\bscan(?:s|id|[ _]?number|[ _]?nr)?\s*[=:# ]\s*(?P<scan>\d{1,15})\b",
    r"(?i)\.(?P<scan>\d{1,15})\.\d+\.\d{0,2}(?:\.dta|\.out|\.pkl)?(?:\s|$)",
    r"^spectrum=(?P<scan>\d{1,15})$",
)


def run_name(file_name: str) -> str:
    """Return a file's name without its folders (Windows or Unix) and its known extensions."""
    name = re.split(r"[/\\]", file_name.strip().rstrip("/\\"))[-1]
    return _ENDINGS.sub("", name) or name


def unique_run_names(paths: Sequence[Path]) -> list[str]:
    """Return a distinct run name for each path.

    Files of the same name are told apart by their folders, or else by their extensions.
    """
    whole = [path.absolute() for path in paths]
    names = [run_name(path.resolve().name if path.name in ("", "..") else path.name) for path in whole]
    for name in set(names):
        clash = [position for position, each in enumerate(names) if each == name]
        if len(clash) == 1:
            continue
        for depth in range(max(len(whole[position].parts) for position in clash)):
            folders = [whole[position].parent.parts[1:][::-1][:depth][::-1] for position in clash]
            if len(set(folders)) == len({whole[position].parent for position in clash}):
                break
        for position, folder in zip(clash, folders, strict=True):
            names[position] = "/".join([*folder, whole[position].name if folders.count(folder) > 1 else name])
    return list(made_unique(pd.Series(names, dtype="str")))


def made_unique(names: pd.Series) -> pd.Series:
    """Return the names made unique: the second and later uses of a name become `name#2`, `name#3` and so on."""
    while not names.is_unique:
        use = names.groupby(names, sort=False).cumcount() + 1
        names = names.where(use == 1, names + "#" + use.astype("str"))
    return names


def scans_in(texts: pd.Series) -> pd.Series:
    """Return the scan number that each spectrum title or native id states, or -1 where it states none."""
    import pyarrow as pa
    import pyarrow.compute as pc

    values = pa.array(texts, pa.large_string())
    found = [pc.struct_field(pc.extract_regex(values, pattern), "scan") for pattern in _SCAN_PATTERNS]
    scans = pc.fill_null(pc.cast(pc.coalesce(*found), pa.int64()), -1)
    return pd.Series(scans.to_numpy(zero_copy_only=False), texts.index)
