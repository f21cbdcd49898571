"""X!Tandem."""

import re
from pathlib import Path

import pandas as pd

from metasearch.plugin import EngineError, Hits, Installation, Score, SearchJob, SearchSettings
from metasearch.plugin.launching import run_program
from metasearch_plugins.engines.launching.activation import by_activation
from metasearch_plugins.engines.launching.methionine import with_clipped_starts
from metasearch_plugins.engines.launching.program import Parameter, ProgramEngine, probe, read_output
from metasearch_plugins.engines.launching.ranking import best_hits, no_hits
from metasearch_plugins.engines.launching.search_limits import conforming
from metasearch_plugins.engines.tandem.parameters import LIGHTEST_BY_STEP, search_parameters, variable_mods, window_of
from metasearch_plugins.readers.results.xtandem import XTandemReader

_SHORTEST = 6
_HYPERSCORE = Score("hyperscore")
SCORES = (
    Score("expect", "evalue"),
    _HYPERSCORE,
    Score("nextscore", "plain"),
    Score("b_score"),
    Score("y_score"),
    Score("b_ions"),
    Score("y_ions"),
)
_FILES: dict[str, Parameter] = {
    "list path, taxonomy information": "taxonomy.xml",
    "protein, taxon": "proteins",
    "spectrum, path": "spectra.mgf",
    "output, path": "tandem.xml",
}
_RESERVED = (*_FILES, "output, path hashing", "spectrum, threads", "refine", "scoring, include reverse")


class Tandem(ProgramEngine):
    """X!Tandem: the hyperscore, without refinement."""

    name = "tandem"
    citation = "Craig and Beavis, TANDEM: matching proteins with tandem mass spectra (2004)"
    install_hint = "apt-get install tandem-mass, or put X!Tandem on the PATH as `tandem`"
    remark = "Gives only the best hit of a spectrum, and those that tie with it."
    programs = ("tandem", "tandem.exe", "xtandem")

    def detect(self) -> Installation | None:
        if not (program := self.find()):
            return None
        # Run bare, it prints only its usage. It names itself before it finds that an input file is missing.
        version = re.search(r"X! ?TANDEM (.+)", probe(program, "input.xml"), re.IGNORECASE)
        if not version:
            raise EngineError(f"{program} is not the X!Tandem search engine: it does not say its version")
        return Installation(version[1].strip(), program)

    def limitations(self, search: SearchSettings) -> list[str]:
        self._notes(search)
        window = window_of(search)
        sentences = window.limitations("X!Tandem")
        if window.steps:
            steps = [f"step {step} only above {LIGHTEST_BY_STEP[step]:,} Da" for step in range(1, window.steps + 1)]
            sentences.append(f"X!Tandem tries the precursor's isotope {' and '.join(steps)}.")
        if left_out := variable_mods(search)[1]:
            sentences.append(f"X!Tandem cannot search for {', '.join(left_out)} here, and goes on without.")
        if search.ranks > 1 and "ranks" in search.model_fields_set:
            sentences.append(f"X!Tandem gives only the best hit of a spectrum, not {search.ranks} ranks.")
        if search.min_length < _SHORTEST:
            sentences.append(f"X!Tandem may miss peptides of fewer than {_SHORTEST} residues.")
        return sentences

    def memory_needed(self, peptidoforms: int, spectra: int) -> int:
        return 200_000_000 + 40_000 * spectra

    def search(self, job: SearchJob) -> Hits:
        return by_activation(job, self._search_one_kind)

    def _search_one_kind(self, job: SearchJob) -> Hits:
        given = with_clipped_starts(window_of(job.search).shifted(job))
        given.mgf()
        notes = self._notes(job.search) | {"spectrum, threads": job.threads}
        _write_input(job.folder, notes, given.fasta().name)
        try:
            run_program([self.program(), "input.xml"], job)
        except EngineError as error:
            if "No input spectra met the acceptance criteria" not in str(error):
                raise
            return best_hits(no_hits(), SCORES, job, _HYPERSCORE)
        table = read_output(XTandemReader, job.folder / "tandem.xml", "X!Tandem").table
        table = table.assign(spectrum=table["title"].astype("int64") if len(table) else 0)
        table = _without_extra_cuts(_with_series_joined(table), job.search)
        return best_hits(conforming(table, job), SCORES, job, _HYPERSCORE)

    def _notes(self, search: SearchSettings) -> dict[str, Parameter]:
        return search_parameters(search) | self.parameters(_RESERVED) | _FILES


def _write_input(folder: Path, notes: dict[str, Parameter], fasta: str) -> None:
    from lxml import etree

    taxonomy = etree.Element("bioml", label="x! taxon-to-file matching list")
    etree.SubElement(etree.SubElement(taxonomy, "taxon", label="proteins"), "file", format="peptide", URL=fasta)
    parameters = etree.Element("bioml")
    for label, value in notes.items():
        text = ("yes" if value else "no") if isinstance(value, bool) else str(value)
        etree.SubElement(parameters, "note", type="input", label=label).text = text
    for root, name in (taxonomy, "taxonomy.xml"), (parameters, "input.xml"):
        (folder / name).write_bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True))


def _with_series_joined(table: pd.DataFrame) -> pd.DataFrame:
    """c ions count with the b ions and z with y, so that the spectra of a mixed run have the same columns."""
    for usual, other in "bc", "yz":
        for measure in "score", "ions":
            if (column := f"{other}_{measure}") in table:
                table = table.assign(**{f"{usual}_{measure}": table.get(f"{usual}_{measure}", 0) + table[column]})
    return table


def _without_extra_cuts(table: pd.DataFrame, search: SearchSettings) -> pd.DataFrame:
    """Whatever the enzyme, it also cuts between D and P, and its search for acetyl skips up to two residues."""
    if table.empty or search.specificity == "none":
        return table
    residues = table["peptidoform"].str.replace(r"\[[^]]*\]|-", "", regex=True)
    before, after, enzyme = table["flank_before"], table["flank_after"], search.enzyme

    def cut(left: pd.Series, right: pd.Series) -> pd.Series:
        follows = left.isin(list(enzyme.after)) & ~right.isin(list(enzyme.not_before))
        return follows | right.isin(list(enzyme.before))

    clean_start = cut(before, residues.str[0]) | before.isin(["-", "M"])
    clean_end = cut(residues.str[-1], after) | (after == "-")
    return table[clean_start & clean_end if search.specificity == "full" else clean_start | clean_end]
