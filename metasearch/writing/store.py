"""Saving a whole `Results` as Parquet files, and loading it again. Unlike a pickle, loading runs no code."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from metasearch.errors import InputError
from metasearch.files.stored_blocks import (
    StoredBlock,
    damage_blamed_on,
    read_table,
    write_block,
    write_table,
)
from metasearch.model.proteins import Proteins
from metasearch.model.results import LargeTables, Results, amended
from metasearch.model.settings import Settings
from metasearch.model.spectra import SpectrumFile

FORMAT_VERSION = 2
"""Version 1 differs only in that it always has one block, and has no sites or quantities."""
_TABLES = ("psms", "coisolated", "peptides", "proteins", "sites")
_WHOLE_OR_MISSING = ("scan", "protein_position", "start", "end", "length")


def write_store(results: Results, folder: Path) -> None:
    """Write the results into a new folder. A single block's files go into `folder` itself, and several get a folder
    each."""
    folder.mkdir()
    quantities = results.quantities or {}
    tables = {name: getattr(results, name) for name in _TABLES}
    tables |= {f"quantities-{number}": table for number, table in enumerate(quantities.values())}
    if (sequences := results.sequences) is not None:
        named = {"accession": sequences.accessions, "description": sequences.descriptions}
        tables["sequences"] = pd.DataFrame(named | {"sequence": sequences.sequences()}, dtype="str")
    for name, table in tables.items():
        write_table(table, folder, name)
    for block, place in zip(results.blocks, _places(folder, len(results.blocks)), strict=True):
        write_block(block, place)
    index = {
        "format_version": FORMAT_VERSION,
        "settings": results.settings.model_dump(mode="json"),
        "files": list(results.files),
        "spectrum_files": {run: asdict(file) for run, file in results.spectrum_files.items()},
        "run_sizes": dict(results.run_sizes),
        "has_peaks": results.has_peaks,
        "blocks": len(results.blocks),
        "quantities": list(quantities),
    }
    (folder / "index.json").write_text(json.dumps(index, indent=2), encoding="utf-8")


def read_store(folder: Path, summary: dict[str, Any]) -> Results:
    """Read what `write_store` wrote. `summary` is passed in because it is stored outside this folder."""
    with damage_blamed_on(folder):
        index = json.loads((folder / "index.json").read_text(encoding="utf-8"))
        if index["format_version"] > FORMAT_VERSION:
            raise InputError(f"it has format version {index['format_version']}; update metasearch to read it", folder)
        optional = ("coisolated", "sites") if index["format_version"] == 1 else ()
        present = (name for name in _TABLES if name not in optional or (folder / f"{name}.parquet").exists())
        fields: dict[str, Any] = {name: _read(folder, name) for name in present}
        worked_out = {"sites": fields.pop("sites", None)}
        if "quantities" in index:
            worked_out["quantities"] = {
                name: _read(folder, f"quantities-{at}") for at, name in enumerate(index["quantities"])
            }
        fields |= {
            "summary": summary,
            "settings": Settings.model_validate(index["settings"]),
            "sequences": _sequences(folder),
            "files": {name: (folder.parent / Path(name).name).read_bytes() for name in index["files"]},
        }
        files = {run: SpectrumFile(**file) for run, file in index.get("spectrum_files", {}).items()}
        blocks: list[StoredBlock] = []
        for place in _places(folder, index.get("blocks", 1)):
            blocks.append(StoredBlock.at(place, blocks[-1].candidate_rows.stop if blocks else 0))
        large = LargeTables(blocks, files, index.get("run_sizes", {}), index.get("has_peaks", True))
        return amended(large.in_results(**fields), **worked_out)


def _places(folder: Path, blocks: int) -> list[Path]:
    return [folder] if blocks == 1 else [folder / "blocks" / str(number) for number in range(blocks)]


def _read(folder: Path, name: str) -> pd.DataFrame:
    table = read_table(folder, name)
    return table.astype({column: "Int64" for column in _WHOLE_OR_MISSING if column in table})


def _sequences(folder: Path) -> Proteins | None:
    if not (folder / "sequences.parquet").exists():
        return None
    named = read_table(folder, "sequences")
    return Proteins.from_strings(named["accession"], named["sequence"], named["description"])
