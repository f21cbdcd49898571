"""Public spectra with known peptides. training/README.md credits each source."""

import gzip
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import metasearch
from metasearch.arrays import offsets_from
from metasearch.plugin import PROTON, Array, Peptides, SearchSettings, Spectra, digest
from metasearch.preparing.fasta import read_fasta
from metasearch.preparing.spectra import read_together, spectrum_files
from metasearch.workflows.context import RunContext
from metasearch_plugins.features.peaks import Matches
from training.fragments.annotated import Annotated, deepphospho, pdeep

HIGH_RESOLUTION, LOW_RESOLUTION = "0.02Da", "0.5Da"
_TMT = ["Carbamidomethyl@C", "TMT6plex@K", "TMT6plex@N-term"]
_SPELLINGS = {"[UNIMOD:4]": "", "[UNIMOD:35]": "[+15.9949]", "#": "[+15.9949]", "*": "[+79.9663]", "C": "C[+57.0215]"}
_WITHOUT_LOSSES = ("y", "b", "y++", "b++", "y+++")
_WITH_LOSSES = (*_WITHOUT_LOSSES, "y-H2O", "y-NH3", "b-H2O", "b-NH3", "y-H2O++")
_FEWEST_NAMED_IONS = 8
_LEAST_JURKAT_SCORE = 20
_LEAST_XCORR = {1: 1.9, 2: 2.7, 3: 3.4}


@dataclass(frozen=True)
class Examples:
    name: str
    matches: Matches
    in_trap: bool
    kept_ions: tuple[str, ...] | None = None
    """Where the source kept only the peaks of these kinds of ion."""

    @property
    def whole_spectra(self) -> bool:
        return self.kept_ions is None


def read_examples(data: Path) -> Iterator[Examples]:
    yield jurkat(data, held_out=False)
    path = data / "extra/long-gradient/QEPlus2_10212016_40_F5.mgf.gz"
    yield _examples("long-gradient", _read(path), _spelt(re.findall(r"SEQ=_\.(.*)\._", _text(path))), False)
    yield from _proteometools(data / "extra/training/third_pool_processed_sample.parquet")
    yield _from_named_ions("pdeep", *map(pdeep, sorted(data.glob("extra/training/pdeep_*.plabel.gz"))))
    yield _from_named_ions("deepphospho", deepphospho(data / "extra/training/deepphospho_rpe1.zip"))
    yield _nist(data / "extra/training/nist-bsa_consensus.msp.gz")
    clusters = _read(data / "formats/mgf/jmz_small.mgf.gz")
    yield _examples("pride-cluster", clusters, _spelt(clusters.table["title"].str.extract(r"\[(\w+)\]")[0]), True)
    yield _sequest(data / "formats")
    yeast, library = data / "proteomes/yeast.fasta.gz", data / "extra/no-enzyme"
    yield _searched("tmt-yeast", data / "extra/vendor/TMT_6plex_yeast.raw", yeast, fixed_mods=_TMT)
    files = library / "PR489_Michele_20200228_SPL2-2_r1.mgf.gz", library / "library_peptides.fasta.gz"
    yield _searched("no-enzyme", *files, enzyme="none", fixed_mods=[])


def jurkat(data: Path, held_out: bool) -> Examples:
    """The peptides of the FASTA file's first, third and further odd-numbered proteins are held out."""
    spectra = _read(data / "extra/jurkat-hcd/spectra.mgf.gz")
    hits = pd.read_csv(data / "extra/jurkat-hcd/authors_hits.tsv", sep="\t", index_col="spectrum_id")
    hits = hits.reindex(spectra.table["title"])
    proteins = read_fasta([data / "proteomes/human.fasta.gz"], print)
    odd = proteins.take(np.arange(0, len(proteins), 2))
    text, (starts, lengths) = odd.residues.tobytes().decode().replace("I", "L"), digest(odd, SearchSettings())
    theirs = {text[start : start + length] for start, length in zip(starts.tolist(), lengths.tolist(), strict=True)}
    chosen = (hits["peptide"].str.replace("I", "L").isin(theirs) == held_out) & (hits["score"] >= _LEAST_JURKAT_SCORE)
    return _examples("jurkat-hcd", spectra, _spelt(hits["as_written"].where(chosen)), False)


def _examples(name: str, spectra: Spectra, forms: Sequence[str], in_trap: bool, **settings: Any) -> Examples:
    """One spectrum for each form and charge. A form that is missing, or that does not fit its precursor, is skipped."""
    table = pd.DataFrame({"form": list(forms), "charge": np.log2(spectra.table["charges"].clip(1)).astype(np.int64)})
    table = table.dropna().drop_duplicates()
    peptides, charge, rows = Peptides.parse(table["form"]), table["charge"].to_numpy(), table.index.to_numpy()
    miss = (spectra.table["precursor_mz"].to_numpy()[rows] - PROTON) * charge - peptides.masses()
    fits = np.flatnonzero((np.abs(miss) < 3) & (peptides.lengths >= 7) & (peptides.lengths <= 40))
    search = SearchSettings(**{"fragment_tol": LOW_RESOLUTION if in_trap else HIGH_RESOLUTION} | settings)
    matches = Matches(peptides.take(fits), charge[fits], np.arange(len(fits)), spectra.take(rows[fits]), search)
    return Examples(name, matches, in_trap)


def _read(path: Path) -> Spectra:
    return read_together(spectrum_files([path], RunContext.start().readers(), print), print)


def _text(path: Path) -> str:
    return gzip.decompress(path.read_bytes()).decode()


def _spelt(forms: Sequence[str]) -> pd.Series:
    """ProForma with mass shifts. Every cysteine is taken to be alkylated."""
    spelt = pd.Series(list(forms), dtype="str")
    for theirs, ours in _SPELLINGS.items():
        spelt = spelt.str.replace(theirs, ours, regex=False)
    return spelt


def _spectra_of(peaks: Sequence[Array], forms: pd.Series, charge: Array) -> Spectra:
    table = pd.DataFrame({"precursor_mz": Peptides.parse(forms).masses() / charge + PROTON, "charges": 1 << charge})
    return Spectra.build(table, *np.concatenate(peaks).T, offsets_from(np.array([len(each) for each in peaks])))


def _proteometools(path: Path) -> Iterator[Examples]:
    for method, table in pd.read_parquet(path).groupby("fragmentation"):
        pairs = (np.column_stack(each) for each in zip(table["masses_raw"], table["intensities_raw"], strict=True))
        forms = _spelt(table["modified_sequence"])
        spectra = _spectra_of([each[each[:, 1] > 0] for each in pairs], forms, table["precursor_charge"].to_numpy(int))
        examples = _examples(f"proteometools-{method}", spectra, forms, method == "CID", fragment_tol=LOW_RESOLUTION)
        yield replace(examples, kept_ions=_WITHOUT_LOSSES)


def _from_named_ions(name: str, *tables: Iterable[Annotated]) -> Examples:
    forms, charge, peaks = zip(*(each for each in chain(*tables) if len(each[2]) >= _FEWEST_NAMED_IONS), strict=True)
    spectra = _spectra_of(peaks, pd.Series(forms), np.array(charge))
    return replace(_examples(name, spectra, forms, False), kept_ions=_WITH_LOSSES)


def _nist(path: Path) -> Examples:
    """The entries with no other modification than alkylation."""
    entries = re.findall(r"Name: (\w+)/(\d)\n.*? Mods=(\S+).*?Num peaks: \d+\n(.*?)\n\n", _text(path), re.DOTALL)
    entries = [each for each in entries if each[2].count("/") == each[2].count(",Carbamido") == each[0].count("C")]
    peaks = [np.array([line.split("\t")[:2] for line in each[3].splitlines()], float) for each in entries]
    forms, charge = _spelt([each[0] for each in entries]), np.array([int(each[1]) for each in entries])
    return _examples("nist-bsa", _spectra_of(peaks, forms, charge), forms, True)


def _sequest(formats: Path) -> Examples:
    spectra = _read(formats / "mgf/lcq2003__20030428_4_29L_15.mgf.gz")
    charge = np.log2(spectra.table["charges"])
    # This file gives the singly protonated mass in place of the m/z.
    spectra.table["precursor_mz"] = (spectra.table["precursor_mz"] - PROTON) / charge + PROTON
    hits = pd.read_csv(formats / "answers/sequest_out/lcq2003__20030428_4_29L_15.outs.top.tsv.gz", sep="\t")
    hits = hits[hits["score"] >= hits["charge"].map(_LEAST_XCORR)]
    known = hits["sequence"].set_axis(hits["spectrum_id"].str.removesuffix(".out"))
    return _examples("lcq", spectra, _spelt(spectra.table["title"].map(known)), True)


def _searched(name: str, path: Path, fasta: Path, **search: Any) -> Examples:
    """Identified by Sage and by features that owe nothing to the numbers being fitted."""
    search = {"precursor_tol": "20ppm", "fragment_tol": HIGH_RESOLUTION} | search
    settings = {"engines": ["sage"], "features": ["engine-scores", "fragments", "peptide"], "passes": []}
    results = metasearch.search(path, fasta, settings=settings | {"search": search})
    accepted = results.psms["candidate"][(results.psms["q_value"] <= 0.02) & ~results.psms["is_decoy"]]
    right = results.candidates.loc[accepted.sort_values()].reset_index(drop=True)
    spectra = results.spectra.take(right["spectrum"].to_numpy())
    spectra = replace(spectra, table=spectra.table.assign(charges=1 << right["charge"].astype(np.int64)))
    return _examples(name, spectra, right["peptidoform"], False, fixed_mods=search["fixed_mods"])
