"""The PSM section of mzTab."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.plugin import PROTON, InputError, Score
from metasearch.plugin.reading import text_lines
from metasearch_plugins.readers.result_parts.assembly.result_file import Draft, LineReader
from metasearch_plugins.readers.result_parts.assembly.score_names import (
    column_name,
    is_known,
    known_engine,
    score_name,
    scores_among,
)
from metasearch_plugins.readers.result_parts.parsing.records import (
    MALFORMED,
    Row,
    Rows,
    joined,
    malformed,
    run_name,
    whole,
)
from metasearch_plugins.readers.results.mztab.cells import fixed_mods, modified, parameter

_MATCH = ["run", "spectrum_id", "charge", "peptidoform"]
_LONGEST_RUN_IN_MINUTES = 1000
_NUMBERS = ("exp_mass_to_charge", "calc_mass_to_charge", "retention_time")
_DECOY_WORDS = ("1", "true", "decoy")
_REFERENCE = re.compile(r"(ms_run\[\d+\]):([^|]+)")
# OpenMS names some scores by their accession alone.
_SCORE_BY_ACCESSION = {
    "MS:1002052": "spec_evalue", "MS:1002053": "expect", "MS:1002049": "raw_score", "MS:1002252": "xcorr",
    "MS:1002257": "expect", "MS:1001330": "expect", "MS:1001331": "hyperscore",
}  # fmt: skip


class MzTabReader(LineReader):
    """mzTab 1.0 from any engine."""

    name = "mztab"

    def recognises(self, head: str) -> bool:
        return bool(re.search(r'(?m)^\s*"?MTD"? *\t *"?mzTab-version', head))

    def draft(self, path: Path) -> Draft:
        metadata: dict[str, str] = {}
        section, rows = None, Rows()
        for line, (kind, *cells) in _lines(path):
            try:
                if kind == "MTD" and len(cells) > 1:
                    if cells[0] != "colunit-psm" or "retention_time" in cells[1]:
                        metadata.setdefault(cells[0], cells[1])
                elif kind == "PSH":
                    section = _Section(cells, metadata)
                elif kind == "PSM":
                    if section is None:
                        raise ValueError("a PSM comes before the line PSH, which names the columns")
                    rows.extend(section.hits(cells))
            except MALFORMED as error:
                raise malformed(error, path, line) from None
        if section is None:
            raise InputError("this mzTab file has no PSM section, so it holds no matches to spectra", path)
        table = _one_row_per_match(rows.table())
        software = parameter(section.engine or metadata.get("software[1]", ""))
        name = software.value.split()[0] if software.accession == "MS:1000799" and software.value else software.name
        notices = [f"{section.unplaced:,} rows are left out: a modification has no position."] * bool(section.unplaced)
        if len(table) and _is_in_minutes(metadata, table["retention_time"]):
            table = table.assign(retention_time=60 * table["retention_time"])
        return Draft(
            known_engine(name) or column_name(name or "mztab").replace("_", "-"),
            table,
            software.value.removeprefix(name).strip(),
            _scores(table, notices),
            fixed_mods_listed=bool(section.fixed),
            notices=notices,
        )


def _is_in_minutes(metadata: dict[str, str], times: pd.Series) -> bool:
    """The format asks for seconds unless the file says otherwise. MaxQuant writes minutes without saying so."""
    if unit := re.search(r"retention_time\s*=\s*(\[.*\])", metadata.get("colunit-psm", "")):
        return "minute" in unit[1].lower()
    return "maxquant" in _software(metadata) and times.max() < _LONGEST_RUN_IN_MINUTES


def _software(metadata: dict[str, str]) -> str:
    return " ".join(text for key, text in metadata.items() if re.fullmatch(r"software\[\d+\]", key)).lower()


def _lines(path: Path) -> Iterator[tuple[int, list[str]]]:
    for number, line in text_lines(path):
        if line.lstrip(' "')[:3] in ("MTD", "PSH", "PSM"):
            cells = [cell.strip() for cell in line.split("\t")]
            if '"' in line:  # as a spreadsheet saves it
                cells = [c[1:-1].replace('""', '"') if len(c) > 1 and c[0] == c[-1] == '"' else c for c in cells]
            yield number, cells


class _Section:
    def __init__(self, header: list[str], metadata: dict[str, str]) -> None:
        while header and not header[-1]:
            header.pop()
        self._names = [name.lower() for name in header]
        if missing := [name for name in ("sequence", "spectra_ref") if name not in self._names]:
            raise ValueError(f"the column '{missing[0]}' is missing")
        self._runs = {key.removesuffix("-location"): run_name(text) for key, text in metadata.items()}
        self._decoy = next((name for name in self._names if name.startswith("opt_") and "decoy" in name), "")
        self._scores: dict[str, str] = {}
        for written in header:
            if (name := _score_named(written, metadata)) and name not in self._scores.values():
                self._scores[written.lower()] = name
        self.fixed, self.engine, self.unplaced = fixed_mods(metadata), "", 0
        self._states_neutral_masses = bool(re.search(r"crux|\btide", _software(metadata)))

    def hits(self, cells: list[str]) -> list[Row]:
        if len(cells) < len(self._names):
            raise ValueError(f"the row has {len(cells)} of {len(self._names)} cells; is the file cut short?")
        if any(cells[len(self._names) :]):
            raise ValueError("the row has more cells than the header")
        row = {name: cell for name, cell in zip(self._names, cells, strict=False) if cell and cell != "null"}
        if "sequence" not in row:  # OpenMS can list the spectra that have no match
            return []
        if (peptide := modified(row["sequence"], row.get("modifications", ""))) is None:
            self.unplaced += 1
            return []
        self.engine = self.engine or row.get("search_engine", "")
        reference = _REFERENCE.match(row.get("spectra_ref", ""))
        run, spectrum = reference.groups() if reference else ("ms_run[1]", row["psm_id"])
        charge = whole(row.get("charge", "0"))
        if charge < 0:
            raise ValueError("negative ions are not supported")
        numeric = [column for column in (*_NUMBERS, *self._scores) if column in row]
        if not any("." in row[column] for column in numeric):  # beside decimal points, a comma may group thousands
            row |= {column: row[column].replace(",", ".") for column in numeric}
        stated = self._peptide_mass(row, charge)
        before, after = row.get("pre", "")[:1], row.get("post", "")[:1]
        hit = {
            "run": self._runs.get(run, run),
            "spectrum_id": spectrum,
            "title": row.get("opt_global_spectrum_id", spectrum),
            "charge": charge,
            "peptidoform": peptide.with_implied(self.fixed, stated, before == "-", after == "-").proforma(),
            "proteins": joined(row.get("accession", "").split(",")),
            "precursor_mz": _number(row, "exp_mass_to_charge"),
            "retention_time": _number(row, "retention_time"),
            "stated_mass": stated,
            "flank_before": before,
            "flank_after": after,
            **{key: int(number) for key, number in re.findall(r"\b(scan|index)=(\d{1,15})\b", spectrum)},
            **{name: _number(row, column) for column, name in self._scores.items()},
        }
        if self._decoy:
            hit["is_decoy"] = row.get(self._decoy, "").lower() in _DECOY_WORDS
        return [hit]

    def _peptide_mass(self, row: dict[str, str], charge: int) -> float:
        """Crux gives the neutral mass in place of the m/z, which shows in any multiply charged match."""
        calculated, observed = _number(row, "calc_mass_to_charge"), _number(row, "exp_mass_to_charge")
        if charge > 1 and calculated > 0 and observed > 0:
            self._states_neutral_masses = abs(calculated / charge + PROTON - observed) < abs(calculated - observed)
        return calculated if self._states_neutral_masses else (calculated - PROTON) * (charge or np.nan)


def _number(row: dict[str, str], column: str) -> float:
    try:
        return float(row.get(column, "nan").partition("|")[0])
    except ValueError:
        raise ValueError(f"{column} is '{row[column][:60]}', which is not a number") from None


def _score_named(column: str, metadata: dict[str, str]) -> str | None:
    """Of the optional columns only familiar scores count: any other might give away which hits are decoys."""
    if column.lower().startswith("search_engine_score["):
        declared = parameter(metadata.get(f"psm_{column.lower()}", ""))
        return _SCORE_BY_ACCESSION.get(declared.accession) or score_name(declared.name or column)
    own = re.sub(r"^opt_global_(cv_MS:\d+_)?", "", column)
    name = _SCORE_BY_ACCESSION.get(own) or score_name(own)
    return name if own != column and is_known(name) else None


def _one_row_per_match(table: pd.DataFrame) -> pd.DataFrame:
    """The file repeats a PSM for each of its proteins."""
    if table.empty:
        return table
    match = table.groupby(_MATCH, sort=False).ngroup()
    shared = match.duplicated(keep=False)
    lists = table["proteins"][shared].groupby(match[shared]).agg(lambda own: joined(";".join(own).split(";")))
    table["proteins"] = table["proteins"].mask(shared, match.map(lists))
    if "is_decoy" in table:
        table["is_decoy"] = table["is_decoy"].groupby(match).transform("all")
    return table[~match.duplicated()]


def _scores(table: pd.DataFrame, notices: list[str]) -> list[Score] | None:
    """mzTab has no ranks, so only the decoys can show which way an unfamiliar score runs."""
    scores = scores_among(table.dropna(axis=1, how="all").columns)
    if not scores or scores[0].kind != "higher" or is_known(scores[0].name):
        return None
    name = scores[0].name
    if "is_decoy" not in table or table["is_decoy"].nunique() < 2:
        notices.append(f"The score {name} is unfamiliar, and higher is taken to be better.")
        return scores
    order = table[name].rank().groupby(table["is_decoy"]).mean()
    return [Score(name, "lower" if order[True] > order[False] else "higher"), *scores[1:]]
