"""Percolator's tab-separated input."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from metasearch.plugin import PROTON, Array, InputError, Peptides
from metasearch_plugins.readers.result_parts.assembly.result_file import Draft, LineReader
from metasearch_plugins.readers.result_parts.parsing.delimited import Table
from metasearch_plugins.readers.result_parts.parsing.records import mz_of_all, run_name
from metasearch_plugins.readers.result_parts.parsing.row_block import RowBlock
from metasearch_plugins.readers.result_parts.parsing.table_header import has_header
from metasearch_plugins.readers.result_parts.peptides.inline_notation import parse_inline, shift_of, split_all_flanks
from metasearch_plugins.readers.result_parts.peptides.stated_masses import deduce_fixed
from metasearch_plugins.readers.results.pin.feature_columns import feature_positions, feature_scores

_ONE_CHARGE = re.compile(r"(?:peptide:)?(?:charge|z)[_= ]?(\d+)(?:_or_more)?")
_SIMPLE = r"^(\[[+-]\d{1,6}\.\d+\]-)?([A-Z](\[[+-]\d{1,6}(\.\d+)?\])*)+$"
_SPELLINGS_IN_BULK = 12
_NUMERIC = ("label", "expmass", "calcmass")


def _is_header(cells: set[str]) -> bool:
    # Sage's own table has ScanNr and Label too.
    return (
        {"label", "peptide"} <= cells
        and bool({"specid", "psmid", "id", "scannr"} & cells)
        and "num_proteins" not in cells
    )


class PinReader(LineReader):
    """Percolator input (.pin), with its features as scores."""

    name = "pin"

    def recognises(self, head: str) -> bool:
        return has_header(head, _is_header)

    def draft(self, path: Path) -> Draft:
        source = Table(path, _is_header)
        if source.header.names[0] in _NUMERIC:
            raise InputError("the column SpecId is missing: it must be the first", path, source.header.line)
        features = feature_positions(source.header)
        if not features:
            raise InputError("there is no feature column between Label and Peptide", path, source.header.line)
        numeric = [at for at, name in enumerate(source.header.names) if name in _NUMERIC]
        numeric += features.values()
        table = source.read(lambda block: _hits(block, features), "DefaultDirection|#", numeric, ragged=True)
        if table.empty:
            return Draft("pin", table)
        scores = feature_scores(list(features), table)
        observed = table.pop("observed_mass").to_numpy()
        if "run" in table:
            table["run"] = _runs(table)
        if "scan" in table:
            table["spectrum_id"] = _spectrum_ids(table, observed)
        neutral = _as_neutral_masses(table, observed)
        table["stated_mass"] = neutral(table["stated_mass"].to_numpy())
        table["precursor_mz"] = mz_of_all(neutral(observed), table["charge"].to_numpy())
        return Draft("pin", table, scores=scores, fixed_mods_listed=False)


def _hits(block: RowBlock, features: dict[str, int]) -> pd.DataFrame:
    header = block.header
    label = block.whole_numbers("label")
    if (wrong := np.abs(label) > 1).any():
        raise block.error(f"Label is {label[wrong][0]}, not 1 (target) or -1 (decoy)", int(np.argmax(wrong)))
    before, peptides, after = split_all_flanks(block.text("peptide"))
    nothing = np.full(len(block), np.nan)
    hits: dict[str, Any] = {name: block.numbers(position) for name, position in features.items()}
    hits |= {
        "spectrum_id": (names := block.text(0)),
        "title": names,
        "charge": _charges(block, hits, features),
        "peptidoform": _peptidoforms(block, peptides),
        "proteins": block.text(header.first_of("proteins") or header.names[-1])
        if header.names[-1] != "peptide"
        else "",
        "is_decoy": label < 1,
        "flank_before": before,
        "flank_after": after,
        "observed_mass": block.numbers("expmass") if "expmass" in header.names else nothing,
        "stated_mass": block.numbers("calcmass") if "calcmass" in header.names else nothing,
    }
    if "scannr" in header.names:
        hits["spectrum_id"], hits["scan"] = _scans(block)
    if run := header.first_of("filename", "spectrafile"):
        hits["run"] = block.translated(run_name, block.text(run))
    if time := header.first_of("retentiontime", "rt"):
        # Sage and MSFragger give minutes; Crux gives seconds, and -1 for none.
        times = block.numbers(time)
        hits["retention_time"] = np.where(times < 0, np.nan, times) * (60 if time == "retentiontime" else 1)
    return pd.DataFrame(hits, copy=False)


def _scans(block: RowBlock) -> tuple[pd.Series, Array]:
    """Sage writes the spectrum's whole id where it finds no number in it."""
    ids = block.text("scannr")
    if ids.str.isdecimal().all():
        return ids.str.lstrip("0").replace("", "0"), block.whole_numbers("scannr")
    named = ids.str.contains("[A-DF-Za-df-z=]").to_numpy()
    scans = np.full(len(block), -1)
    scans[~named] = block.without(named).whole_numbers("scannr")
    return ids.where(named, pd.Series(scans).astype("str")), scans


def _runs(table: pd.DataFrame) -> pd.Series:
    """Crux names the result files of the target and the decoy search, whose rows have to compete."""
    runs = table["run"]
    if not table["is_decoy"].any() or (table["is_decoy"].groupby(runs).nunique() > 1).any():
        return runs
    runs = runs.str.replace(r"(?i)[._-]?(target|decoy)s?|\.txt$", "", regex=True)
    return runs if (table["is_decoy"].groupby(runs).nunique() > 1).any() else runs.str[:0]


def _charges(block: RowBlock, values: dict[str, Array], features: dict[str, int]) -> Array:
    charge = np.zeros(len(block), np.int64)
    for name, position in features.items():
        written = block.header.names[position]
        if one := _ONE_CHARGE.fullmatch(written):
            charge[values[name] == 1] = int(one[1])
        elif written in ("charge", "z", "z=other", "precursor_charge"):
            stated = (values[name] > 0) & (values[name] < 100)
            charge[stated] = values[name][stated]
    return charge


def _peptidoforms(block: RowBlock, written: pd.Series) -> pd.Series:
    bare = (written.str.isalpha() & written.str.isupper()).to_numpy()
    if not bare.all():
        written[~bare] = _modified(block.without(bare), written[~bare]).array
    return written


def _modified(block: RowBlock, written: pd.Series) -> pd.Series:
    """A file spells its few modifications in few ways, so each spelling is replaced in all rows at once."""
    forms = written.str.replace(r"^n\[(\d+\.\d+)\]", r"[+\1]-", regex=True)
    for _ in range(_SPELLINGS_IN_BULK):
        left = forms[forms.str.contains(r"[A-Z]\[[^+\-\[\]][^\[\]]*\]")]
        if left.empty:
            break
        site, inside = re.findall(r"([A-Z])\[([^+\-\[\]][^\[\]]*)\]", left.iloc[0])[0]
        shift = shift_of(site, inside)
        if shift is None:
            break
        forms = forms.str.replace(f"{site}[{inside}]", f"{site}[{shift:+.6f}]")
    simple = forms.str.match(_SIMPLE).to_numpy()
    if not simple.all():
        forms[~simple] = block.without(simple).translated(_one_peptidoform, written[~simple]).array
    return forms


def _one_peptidoform(text: str) -> str:
    # MSFragger can append the charge to the peptide.
    return parse_inline(text.rstrip("0123456789") if re.search(r"[A-Z\]]\d+$", text) else text).proforma()


def _spectrum_ids(table: pd.DataFrame, observed: Array) -> pd.Series:
    """The scan number, followed by the mass where a scan was searched as more than one precursor."""
    spectrum = table.groupby([name for name in ("run", "scan") if name in table], sort=False).ngroup().to_numpy()
    masses = pd.Series(observed).groupby(spectrum, sort=False)
    several = (masses.transform("min") < masses.transform("max")) & (table["scan"] >= 0)
    endings = pd.Series(pc.cast(pa.array(observed, mask=~several.to_numpy()), pa.string()), dtype="str")
    return table["spectrum_id"] + ("_" + endings).fillna("")


def _as_neutral_masses(table: pd.DataFrame, observed: Array) -> Callable[[Array], Array]:
    """Most writers give MH+, Sage gives neutral masses and OpenMS gives m/z, and none says which.

    Where it is m/z, the charges in `table` are put right: their columns may lump the high ones, or be absent.
    """
    rows = np.arange(0, len(table), max(1, len(table) // 300))
    rows = rows[table["peptidoform"].iloc[rows].str.match(_SIMPLE).to_numpy()]
    peptides, stated = Peptides.parse(table["peptidoform"].iloc[rows]), table["stated_mass"].to_numpy()[rows]
    gaps = np.where(np.isnan(stated), observed[rows], stated) - peptides.masses()
    if np.sum(gaps < -peptides.masses() / 4) > len(rows) / 2:
        table["charge"] = _charges_shown_by_mz(table)
        return lambda mz: (mz - PROTON) * table["charge"].to_numpy()
    found = deduce_fixed(peptides, stated, maybe_mh=True)
    protonated = found.protonated if found else np.sum(np.abs(gaps - PROTON) < 0.5) >= np.sum(np.abs(gaps) < 0.5)
    return lambda masses: masses - PROTON * protonated


def _charges_shown_by_mz(table: pd.DataFrame) -> Array:
    charge, per_charge = table["charge"].to_numpy().copy(), table["stated_mass"].to_numpy() - PROTON
    rows = np.flatnonzero(table["peptidoform"].str.match(_SIMPLE).to_numpy() & (per_charge > 0))
    ratio = Peptides.parse(table["peptidoform"].iloc[rows]).masses() / per_charge[rows]
    plain = np.abs(ratio - np.rint(ratio)) < 0.01
    charge[rows[plain]] = np.rint(ratio[plain])
    return charge
