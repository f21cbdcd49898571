"""Reading an experimental design: SDRF-Proteomics, a plain table, or OpenMS's two tables."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.errors import InputError
from metasearch.files.sheets import Row, read_sheet
from metasearch.notices import Notify, named_few

_PLAIN = {
    "file": "file files filename rawfile rawfilename datafile spectrafilepath filepath path run",
    "sample": "sample samples samplename sampleid experiment",
    "condition": "condition conditions group treatment msstatscondition",
    "replicate": "replicate bioreplicate biologicalreplicate msstatsbioreplicate",
    "fraction": "fraction fractions fractionnumber",
    "plex": "plex mixture",
    "channel": "channel label",
    "reference": "reference bridge",
    "kit": "kit",
    "impurities": "impurities isotopeimpurities",
    # These columns are accepted but not read, since they follow from the others.
    "": "fractiongroup technicalreplicate techreplicate",
}
_SDRF = {
    "file": "commentdatafile",
    "sample": "sourcename",
    "replicate": "characteristicsbiologicalreplicate",
    "fraction": "commentfractionidentifier",
    "channel": "commentlabel",
    "plex": "commentplex",
    "kit": "commentkit",
    "impurities": "commentimpurities",
}
_UNKNOWN = ("not available", "not applicable")
_POOL = r"(?i)(?:pool(?:ed)?|ref(?:erence)?|bridge)(?![a-z])"
_FRACTION_IN_NAME = re.compile(r"_frac_\d+(_run_\d+)?$")


def read_design(path: Path, notify: Notify) -> pd.DataFrame:
    """Return the design as a table of text under the standard column names, indexed by line number in the file.

    What the file does not state is "". The table is not yet checked against the runs; `fitted_to_runs` does that.
    """
    heading, *rows = read_sheet(path, _is_heading, "a column 'file', or SDRF's 'comment[data file]'")
    is_sdrf = _SDRF["file"] in map(_plain, heading[1])
    second = next((at for at, (_, cells) in enumerate(rows) if not is_sdrf and _heads_samples(rows, at)), len(rows))
    table = (_from_sdrf if is_sdrf else _from_plain)(_table(heading, rows[:second], path), path, notify)
    if rows[second:]:
        samples = _from_plain(_table(rows[second], rows[second + 1 :], path), path, notify).drop_duplicates("sample")
        described = samples.set_index("sample").drop(columns=table.columns, errors="ignore")
        table = table.join(described, on="sample")
    if table.empty:
        raise InputError("it lists no file", path)
    table = table.reindex(columns=list(filter(None, _PLAIN)), fill_value="").fillna("").astype("str")
    if (guessed := next((cell for cell in table.to_numpy().ravel() if not cell.isascii()), "")) and _is_legacy(path):
        notify(f"{path.name} does not say its encoding. If '{guessed}' looks wrong, save it as CSV UTF-8 or .xlsx.")
    return table.assign(**{name: table[name].str.normalize("NFKC") for name in ("fraction", "plex", "channel")})


def _is_legacy(path: Path) -> bool:
    """Return whether the file is text in a legacy encoding, which has to be guessed, rather than UTF-8.

    Workbooks, gzip and UTF-16 are not UTF-8 either, but are recognised by their zero bytes.
    """
    content = path.read_bytes()
    return b"\0" not in content and "\ufffd" in content.decode(errors="replace")


def _plain(heading: str) -> str:
    return re.sub("[^a-z0-9]", "", heading.lower())


def _is_heading(cells: list[str]) -> bool:
    return not {*_PLAIN["file"].split(), _SDRF["file"]}.isdisjoint(map(_plain, cells))


def _heads_samples(rows: list[Row], at: int) -> bool:
    return at > 0 and not any(rows[at - 1][1]) and [_plain(cell) for cell in rows[at][1][:1]] == ["sample"]


def _table(heading: Row, rows: list[Row], path: Path) -> pd.DataFrame:
    names, kept = heading[1], {}
    for line, cells in rows:
        if not any(cells) or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        if stray := [cell for at, cell in enumerate(cells) if cell and not "".join(names[at : at + 1])]:
            raise InputError(f"'{stray[0]}' stands in a column that has no heading", path, line)
        kept[line] = [*cells, *[""] * len(names)][: len(names)]
    return pd.DataFrame(list(kept.values()), list(kept), names, dtype="str")


def _from_plain(table: pd.DataFrame, path: Path, notify: Notify) -> pd.DataFrame:
    headings, columns = [_plain(name) for name in table], {}
    for meaning, spellings in _PLAIN.items():
        # The earliest spelling in the list wins, so a column "run" names the files only if no other column does.
        if meaning and (used := next((each for each in spellings.split() if each in headings), None)):
            if headings.count(used) > 1:
                raise InputError(f"two columns are headed '{used}'", path)
            columns[meaning] = headings.index(used)
    known = {*columns.values(), *(at for at, name in enumerate(headings) if name in ("", *_PLAIN[""].split()))}
    if unused := [name for at, name in enumerate(table) if at not in known]:
        notify(
            f"{path.name}: the columns {named_few(unused, 6)} are not used. A design has file, and any of sample, "
            "condition, replicate, fraction, plex, channel, reference, kit and impurities."
        )
    return pd.DataFrame({meaning: table.iloc[:, at] for meaning, at in columns.items()})


def _from_sdrf(table: pd.DataFrame, path: Path, notify: Notify) -> pd.DataFrame:
    headings = [_plain(name) for name in table]
    table = table.mask(table.map(lambda cell: cell.lower() in _UNKNOWN), "")
    read = pd.DataFrame({key: table.iloc[:, headings.index(name)] for key, name in _SDRF.items() if name in headings})
    factors = table.iloc[:, [at for at, name in enumerate(headings) if name.startswith("factorvalue")]]
    read["condition"] = [", ".join(filter(None, cells)) for cells in factors.to_numpy().tolist()]
    if "channel" in read:
        read["channel"] = read["channel"].str.replace(r"(?i).*\bNT=([^;]*).*", r"\1", regex=True)
    if "sample" in read:
        # Some SDRF files give each fraction its own source name, or use one source name for several channels or
        # conditions. Both are corrected here, so that one name means one sample.
        read["sample"] = read["sample"].str.replace(_FRACTION_IN_NAME, "", regex=True)
        read["reference"] = np.where(read["sample"].str.match(_POOL), "yes", "")
        if "characteristicspooledsample" in headings:
            pooled = table.iloc[:, headings.index("characteristicspooledsample")].str.match("(?i)pooled|SN=")
            read["reference"] = np.where(pooled, "yes", "")
        if "channel" in read:
            shared = read["sample"][read.duplicated(["file", "sample"]) & ~read.duplicated(["file", "channel"])]
            read["sample"] = read["sample"].mask(read["sample"].isin(shared), read["sample"] + " " + read["channel"])
        is_split = read.groupby("sample")["condition"].transform("nunique") > 1
        read["sample"] = read["sample"].mask(is_split, (read["sample"] + " " + read["condition"]).str.strip())
    return read
