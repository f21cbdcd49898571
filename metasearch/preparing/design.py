"""Matching the experimental design to the runs, and refusing a design that does not fit them."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import pandas as pd

from metasearch.errors import InputError, suggestion
from metasearch.model.design import COLUMNS, NAMING_COLUMNS
from metasearch.notices import named_few
from metasearch.preparing.names import run_name

_NO_LABEL = re.compile(r"(label.?free.*|lfq?|none|-|ac=ms:1002038)?", re.IGNORECASE)
_CHANNEL_WORDS = {
    "light": "light l dimethyl0", "medium": "medium intermediate m", "heavy": "heavy h dimethyl8"
}  # fmt: skip
_UNUSED = ("empty", "unused")
_OWNERS = {"condition": "sample", "replicate": "sample", "kit": "plex", "impurities": "plex"}
_YES, _NO = ("true", "yes", "y", "x", "1", "ref", "reference"), ("false", "no", "n", "0", "")


def fitted_to_runs(
    stated: pd.DataFrame, path: Path, files: Mapping[str, str], optional: Collection[str] = ()
) -> pd.DataFrame:
    """Return the design with each row assigned to a run and its blanks filled in. Raise InputError if it does not fit.

    `stated` is the table from `read_design`, indexed by line number, and `files` maps each run to its path. The design
    need not list the `optional` runs, and they are left out of the result.
    """

    def refuse_first(rows: pd.Series, cause: str) -> None:
        if rows.any():
            row = table.iloc[int(rows.argmax())]
            raise InputError(cause.format(**row), path, int(row.name))

    table = _with_channels_of_plexes(stated)
    refuse_first(table["file"] == "", "the row names no file, nor a plex that has files")
    is_bare = (table["channel"] == "") & (table["plex"] != "") & (table["sample"] == "") & (table["sample"] != "").any()
    refuse_first(is_bare, "no row gives the channels or the sample of the plex '{plex}'")
    by_name: dict[str, list[str]] = {}
    for run, file in files.items():
        for name in {run.lower(), run_name(file).lower()}:
            by_name.setdefault(name, []).append(run)
    runs = {
        file: _run_of(file, by_name, files, path, int(line)) for line, file in table["file"].drop_duplicates().items()
    }
    table = table.assign(run=table["file"].map(runs), channel=_channels(table))
    listed = {*runs.values(), *optional}
    if unlisted := [Path(file).name for run, file in files.items() if run not in listed]:
        raise InputError(
            f"it does not list {named_few(unlisted)}. List every file, or search only those that it has", path
        )
    doubled = table.duplicated(["run", "channel"])
    refuse_first(doubled & (table["channel"] == ""), "{file} is listed twice")
    refuse_first(doubled, "the channel {channel} of {file} is listed twice")
    is_reporter, has_samples = table["channel"].str.match(r"\d{2}"), (table["sample"] != "").any()
    is_unused = table[["sample", "condition"]].map(str.lower).isin(_UNUSED).any(axis=1) | (
        has_samples & (table["sample"] == "")
    )
    is_unused &= is_reporter
    refuse_first(is_unused.groupby(table["run"].array).transform("all"), "no channel of {file} holds a sample")
    table = table[~is_unused]
    if not has_samples:
        is_apart = (table["fraction"] != "") & (table["fraction"].nunique() > 1) & (table["plex"] == "")
        refuse_first(is_apart, "fractions need a column 'sample', or 'plex'")
        table["sample"] = (table["plex"].mask(table["plex"] == "", table["run"]) + " " + table["channel"]).str.strip()
    for name in "sample", "fraction", "plex":
        refuse_first((table[name] == "") & (table[name] != "").any(), f"{{file}} has no {name}, though others have")
    refuse_first(table["sample"].isin(NAMING_COLUMNS), "'{sample}' is the name of a column, so it cannot name a sample")
    is_number = table["fraction"].str.fullmatch(r"[0-9]+([.,]0*)?")
    refuse_first(~is_number & is_number.any(), "the fraction '{fraction}' is no whole number, as others are")
    table["plex"] = table["plex"] if (table["plex"] != "").any() else _plexes(table)
    held = table.groupby(["plex", "channel"])["sample"].transform("first")
    is_clash = (table["sample"] != held) & table["channel"].str.match(r"\d{2}")
    refuse_first(is_clash, "the channel {channel} of the plex {plex} has another sample further up")
    for name, owner in _OWNERS.items():
        first = table[name].mask(table[name] == "").groupby(table[owner].array).transform("first").fillna("")
        refuse_first(
            (table[name] != "") & (table[name] != first), f"the {owner} {{{owner}}} has another {name} further up"
        )
        table[name] = first
    table["impurities"] = [
        name and str((path.parent / Path(name).expanduser()).absolute()) for name in table["impurities"]
    ]
    reference = table["reference"].str.lower()
    refuse_first(~reference.isin(_YES + _NO), "reference must be yes or no, and not '{reference}'")
    table = table.assign(
        fraction=_fractions(table["fraction"]), reference=reference.isin(_YES) | (table["condition"] == "Norm")
    )
    return table.loc[~table["run"].isin(optional), COLUMNS]


def with_channels_of_runs(design: pd.DataFrame, path: Path, channels: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """Return the design with its SILAC or dimethyl channels checked against those that were searched for.

    `channels` maps each run with such a label to the names of its channels. A channel that the design gives by number
    gets its name.
    """
    rows = []
    for line, row in zip(design.index, design.to_dict("records"), strict=True):
        own, named = channels.get(row["run"], ()), row["channel"]
        if not own and named in _CHANNEL_WORDS and (design["run"] == row["run"]).sum() > 1:
            cause = f"it gives {row['run']} channels, but no SILAC or dimethyl labels are searched for there"
            raise InputError(f"{cause}. Give them with --variable-mod, or use --profile silac or dimethyl", path, line)
        if own and named:
            named = own[int(named) - 1] if named.isdecimal() and 0 < int(named) <= len(own) else named
            if named not in own:
                raise InputError(f"{row['run']} has the channels {', '.join(own)}, and not {named}", path, line)
        rows.append(row | {"channel": "" if not own and named in _CHANNEL_WORDS else named})
    return pd.DataFrame(rows, columns=COLUMNS)


def _with_channels_of_plexes(stated: pd.DataFrame) -> pd.DataFrame:
    """Expand each row that has a plex and a channel, but no file, into one row for each file of that plex."""
    is_channel = (stated["file"] == "") & (stated["channel"] != "") & (stated["plex"] != "")
    is_file = (stated["file"] != "") & (stated["channel"] == "") & stated["plex"].isin(stated["plex"][is_channel])
    is_channel &= stated["plex"].isin(stated["plex"][is_file])
    rows = {
        (line, number): file | {name: value for name, value in channel.items() if value}
        for number, file in enumerate(stated[is_file].to_dict("records"))
        for line, channel in stated[is_channel & (stated["plex"] == file["plex"])].to_dict("index").items()
    }
    spread = pd.DataFrame(list(rows.values()), [line for line, _ in rows], stated.columns, dtype="str")
    return pd.concat([stated[~is_channel & ~is_file], spread]) if rows else stated


def _plexes(table: pd.DataFrame) -> pd.Series:
    """Return a plex for each row. Runs with the same samples in the same channels form one, named after the first."""
    held = (table["channel"] + "\t" + table["sample"]).groupby(table["run"].array, sort=False).agg(frozenset)
    first = {samples: run for run, samples in reversed(list(held.items()))}
    return table["run"].map(held.map(first.get))


def _run_of(file: str, by_name: Mapping[str, list[str]], files: Mapping[str, str], path: Path, line: int) -> str:
    """Return the run that a file name in the design refers to.

    The name's extension, folders and letter case matter only where they are needed to tell runs apart.
    """
    if file in files:
        return file
    runs = by_name.get(run_name(file).lower(), [])
    if not runs:
        hint = suggestion(run_name(file), files)
        raise InputError(f"{file} is not among the spectrum files that were given. {hint}".strip(), path, line)
    for text in (file, file.rpartition(".")[0]) if len(runs) > 1 else ():
        ending = "/" + text.replace("\\", "/").removeprefix("./").lstrip("/")
        alike = [run for run in runs if re.search(re.escape(ending) + r"(\.[^/]*)?$", Path(files[run]).as_posix())]
        if len(alike) == 1:
            return alike[0]
    if len(runs) > 1:
        raise InputError(f"{file} could be any of the runs {named_few(runs)}. Give one of those names", path, line)
    return runs[0]


def _channels(table: pd.DataFrame) -> pd.Series:
    """Return the standard name of each row's channel: "heavy" for "SILAC heavy R:13C(6)", or "127N" for "TMT127N"."""

    def named(text: str) -> str:
        words = set(re.findall("[a-z]+[0-9]*", text.lower()))
        if by_word := [name for name, own in _CHANNEL_WORDS.items() if words & set(own.split())]:
            return by_word[0]
        reporter = re.search(r"(?<![\d.])\d+\.\d+$|1[123]\d ?([NC]D?|D)?$", text.upper())
        return reporter[0].replace(" ", "") if reporter else "" if _NO_LABEL.fullmatch(text) else text

    # OpenMS gives label-free runs the channel 1, so a design in which every channel is 1 has no channels.
    return table["channel"].map(named).mask(pd.Series((table["channel"] == "1").all(), table.index), "").astype("str")


def _fractions(stated: pd.Series) -> pd.Series:
    """Return the fractions as integers. Numbers are used as given, and names (F2, F10) numbered in natural order."""
    numbers = stated.str.replace(r"[.,]0*$", "", regex=True)
    if numbers.str.fullmatch("[0-9]{1,6}").all():
        return numbers.astype(int)
    order = sorted(set(stated), key=lambda name: re.sub("[0-9]+", lambda found: found[0].zfill(9), name.lower()))
    return stated.map({name: number for number, name in enumerate(order, 1)})
