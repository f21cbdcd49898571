"""MaxQuant's msms.txt."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.plugin import PROTON, Array, Peptides, Score, unimod_entry
from metasearch_plugins.readers.result_parts.assembly.column_map import mapped_columns
from metasearch_plugins.readers.result_parts.assembly.result_file import Draft, LineReader
from metasearch_plugins.readers.result_parts.parsing.delimited import Table
from metasearch_plugins.readers.result_parts.parsing.row_block import RowBlock
from metasearch_plugins.readers.result_parts.parsing.table_header import has_header
from metasearch_plugins.readers.result_parts.peptides.inline_notation import parse_inline

_SCORES = {
    "score": Score("score"),
    "delta score": Score("delta_score"),
    "number of matches": Score("matched_ions"),
    "intensity coverage": Score("intensity_coverage"),
    "peak coverage": Score("peak_coverage"),
    "mass error [ppm]": Score("mass_error", "info"),
    "localization prob": Score("localization_probability", "info"),
    "pep": Score("pep", "info"),
}
_COLUMNS = {
    "run": "raw file",
    "scan": "scan number",
    "charge": "charge",
    "minutes": "retention time",
    "stated_mass": "mass",
}
_LABEL_BY_CHANNELS = {
    2: "TMT2plex", 4: "iTRAQ4plex", 6: "TMT6plex", 8: "iTRAQ8plex", 10: "TMT6plex", 11: "TMT6plex", 16: "TMTpro",
    18: "TMTpro",
}  # fmt: skip
_WITHIN_THE_ISOTOPES = 3.5
_LIGHTEST_LABEL = 140
_BARE_LYSINE = r"K(?![\[{]|[^{]*\})"
_FEWEST_DECOYS = 0.05
_ENOUGH_TO_JUDGE = 100


def _is_header(cells: set[str]) -> bool:
    # msmsScans.txt has these too, and lists unidentified spectra.
    return {"raw file", "scan number", "modified sequence", "charge", "score"} <= cells and "identified" not in cells


class MaxQuantReader(LineReader):
    """MaxQuant's msms.txt."""

    name = "maxquant"

    def recognises(self, head: str) -> bool:
        return has_header(head, _is_header)

    def draft(self, path: Path) -> Draft:
        source, left_out = Table(path, _is_header), Counter[str]()
        table = source.read(lambda block: _hits(_usable(block, left_out)))
        notices = [f"{count:,} {what} are left out." for what, count in left_out.items() if count]
        if len(table) >= _ENOUGH_TO_JUDGE and table["is_decoy"].mean() < _FEWEST_DECOYS:
            notices.append(
                "It has few decoys, so it seems to be filtered. For a true error rate and more identifications, run "
                "MaxQuant with the PSM and protein FDR at 1, which is 100%."
            )
        channels = sum(bool(re.fullmatch(r"reporter intensity \d+", name)) for name in source.header.names)
        if len(table) and (label := unimod_entry(_LABEL_BY_CHANNELS.get(channels, ""))) and _lacks_label(table):
            table = _with_label(table, label.mass)
            notices.append(f"Its {channels} reporter channels are taken to mean {label.name} on K and the N-terminus.")
        return Draft("maxquant", table, scores=list(_SCORES.values()), fixed_mods_listed=False, notices=notices)


def _usable(block: RowBlock, left_out: Counter[str]) -> RowBlock:
    names, nowhere = block.header.names, np.zeros(len(block), np.bool_)
    second = block.text("type").str.contains("SECPEP").to_numpy() if "type" in names else nowhere
    heavy = ~second & (block.numbers("labeling state") > 0) if "labeling state" in names else nowhere
    left_out["second peptides, whose precursor is not their spectrum's,"] += int(second.sum())
    left_out["medium and heavy peptides, whose labels the file does not name,"] += int(heavy.sum())
    return block.without(second | heavy)


def _hits(block: RowBlock) -> pd.DataFrame:
    names, sequences = block.header.names, block.text("modified sequence")
    listed = block.text("modifications") if "modifications" in names else sequences.str[:0]
    flag = block.header.first_of("reverse", "decoy")
    is_decoy = (block.text(flag) == "+").to_numpy() if flag else np.zeros(len(block), np.bool_)
    proteins = block.text("proteins") if "proteins" in names else sequences.str[:0]
    # A decoy's proteins are blank, and without them there would be no decoy protein groups to count.
    group = block.text("protein group ids").str.replace(r";.*", "", regex=True) if "protein group ids" in names else ""
    nameless = "REV__" + (sequences.str.strip("_") if isinstance(group, str) else "group_" + group)
    hits = mapped_columns(block, _COLUMNS | {score.name: name for name, score in _SCORES.items()}) | {
        "peptidoform": block.translated(_peptidoform, sequences, listed),
        "proteins": proteins.mask(is_decoy & (proteins == ""), nameless),
        "is_decoy": is_decoy,
    }
    if "m/z" in names:
        mz, charge = block.numbers("m/z"), hits["charge"]
        hits |= {"precursor_mz": _selected_mz(block, mz, charge), "stated_mass": (mz - PROTON) * charge}
    return pd.DataFrame(hits)


def _selected_mz(block: RowBlock, mz: Array, charge: Array) -> Array:
    """The column m/z is the peptide's. The instrument's is further off by the "simple" error, where that is sane."""
    if "simple mass error [ppm]" not in block.header.names:
        return mz
    error = mz * block.numbers("simple mass error [ppm]") * 1e-6
    return np.where(np.abs(error * charge) < _WITHIN_THE_ISOTOPES, mz + error, mz)


def _peptidoform(written: str, listed: str) -> str:
    """In older versions a modification is the first two letters of its name, which `listed` gives in full."""
    names = [re.sub(r"^\d+ ", "", name.strip()) for name in re.split(r"[,;](?![^(]*\))", listed)]

    def in_full(found: re.Match[str]) -> str:
        residue = found[1] or found[3]
        alike = [name for name in names if name[:2].lower() == found[2]]
        fitting = [name for name in alike if re.search(rf"\([A-Z]*{residue}[A-Z]*\)$", name)] if found[1] else []
        terminal = [name for name in alike if "term" in name or "pyro" in name] if not fitting else []
        return f"{found[1]}({(fitting or terminal or alike or [found[2]])[0]})"

    text = re.sub(r"p([STYH])(?![^(]*\))", r"\1(Phospho)", written.strip("_").replace("_(", "-("))
    return parse_inline(re.sub(r"([A-Z]?)\(([a-z0-9].)\)(?=([A-Z]?))", in_full, text)).proforma()


def _lacks_label(table: pd.DataFrame) -> bool:
    """Whether neither the peptides nor the masses that the file states for them carry an isobaric label."""
    sample = table.head(1000)
    bare = Peptides.parse(sample["peptidoform"].str.replace(r"\{.*?\}|\[.*?\]|-", "", regex=True)).masses()
    return "stated_mass" in table and bool(np.nanmedian(sample["stated_mass"] - bare) < _LIGHTEST_LABEL)


def _with_label(table: pd.DataFrame, mass: float) -> pd.DataFrame:
    forms, shift = table["peptidoform"], f"[{mass:+.4f}]"
    free = ~forms.str.startswith("[")
    added = mass * (free + forms.str.count(_BARE_LYSINE))
    forms = forms.str.replace(_BARE_LYSINE, f"K{shift}", regex=True)
    table = table.assign(peptidoform=forms.mask(free, f"{shift}-" + forms), stated_mass=table["stated_mass"] + added)
    if "precursor_mz" in table:
        table["precursor_mz"] += added / table["charge"]
    return table
