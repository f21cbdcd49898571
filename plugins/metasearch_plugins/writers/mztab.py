"""mzTab 1.0, as an identification summary."""

import re
from collections.abc import Iterator
from pathlib import Path

from metasearch.plugin import Results, UnimodEntry, Writer
from metasearch_plugins.writers.matches import Declared, ExportedMatches, is_known, rows_of
from metasearch_plugins.writers.run_files import BY_MZML_ID, SOFTWARE, Term, id_term

Line = tuple[object, ...]
_DECOY_COLUMN = "opt_global_cv_MS:1002217_decoy_peptide"
# What a spreadsheet would run as a formula, or take for the start of a quoted cell.
_RISKY = re.compile(r'["=+@]|-.')


class MzTab(Writer):
    """mzTab 1.0: every protein group and winning PSM, with q-values."""

    name = "mztab"
    filename = "results.mztab"

    def write(self, results: Results, path: Path) -> None:
        matches = ExportedMatches(results)
        software = _parameter(SOFTWARE, f"metasearch {results.summary['versions']['metasearch']}")
        search = ";".join(results.summary.get("fasta", ())), None, software
        sections = _metadata(results, matches, software), _proteins(results, search), _psms(matches, search)
        with path.open("w", encoding="utf-8", errors="replace") as stream:
            for section in sections:
                stream.writelines("\t".join(map(_cell, line)) + "\n" for line in section)
                stream.write("\n")


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return str(value) if is_known(value) else "null"
    text = " ".join(value.split())
    return f"'{text}" if _RISKY.match(text) else text or "null"


def _parameter(term: Term, value: str = "") -> str:
    name = f'"{term.name}"' if "," in term.name else term.name
    return f"[{term.accession.partition(':')[0]}, {term.accession}, {name}, {value}]"


def _accession(mass: float, unimod: UnimodEntry | None) -> str:
    return f"UNIMOD:{unimod.accession}" if unimod else f"CHEMMOD:{mass:+}"


def _metadata(results: Results, matches: ExportedMatches, software: str) -> Iterator[Line]:
    yield "MTD", "mzTab-version", "1.0.0"
    yield "MTD", "mzTab-mode", "Summary"
    yield "MTD", "mzTab-type", "Identification"
    yield "MTD", "description", results.settings.description or "Identifications by metasearch"
    yield "MTD", "software[1]", software
    yield "MTD", "protein_search_engine_score[1]", "[MS, MS:1002373, protein group-level q-value, ]"
    yield "MTD", "psm_search_engine_score[1]", "[MS, MS:1001153, search engine specific score, ]"
    yield "MTD", "psm_search_engine_score[2]", "[MS, MS:1002354, PSM-level q-value, ]"
    declared = matches.declared()
    yield from _modifications("fixed", [each for each in declared if each.is_fixed], "MS:1002453")
    yield from _modifications("variable", [each for each in declared if not each.is_fixed], "MS:1002454")
    for file in matches.files.values():
        # PRIDE finds an mzTab's spectra in mzML only under this term, not under the vendor's.
        ids = id_term(BY_MZML_ID) if file.reader == "mzml" else file.id_format
        yield "MTD", f"ms_run[{file.number}]-format", _parameter(file.format)
        yield "MTD", f"ms_run[{file.number}]-location", file.location
        yield "MTD", f"ms_run[{file.number}]-id_format", _parameter(ids)


def _modifications(kind: str, declared: list[Declared], none: str) -> Iterator[Line]:
    if not declared:
        yield "MTD", f"{kind}_mod[1]", _parameter(Term(none, f"No {kind} modifications searched"))
    for number, (each, _, residue, unimod) in enumerate(declared, 1):
        end = f"{each.terminus}-term"
        term = Term(_accession(each.mass, unimod), unimod.name if unimod else "unknown modification")
        position = f"{'Protein' if each.protein_terminal else 'Any'} {end}" if each.terminus else "Anywhere"
        yield "MTD", f"{kind}_mod[{number}]", _parameter(term)
        yield "MTD", f"{kind}_mod[{number}]-site", residue or end
        yield "MTD", f"{kind}_mod[{number}]-position", position


def _proteins(results: Results, search: Line) -> Iterator[Line]:
    yield (
        *("PRH", "accession", "description", "taxid", "species", "database", "database_version", "search_engine"),
        *("best_search_engine_score[1]", "ambiguity_members", "modifications", "protein_coverage"),
        "opt_global_cv_PRIDE:0000303_decoy_hit",
    )
    for group in rows_of(results.proteins):
        first, *others = group.protein_group.split(";")
        yield (
            *("PRT", first, group.description, None, None, *search),
            *(group.q_value, ",".join(others), None, group.coverage, int(group.is_decoy)),
        )


def _psms(matches: ExportedMatches, search: Line) -> Iterator[Line]:
    yield (
        *("PSH", "sequence", "PSM_ID", "accession", "unique", "database", "database_version", "search_engine"),
        *("search_engine_score[1]", "search_engine_score[2]", "modifications", "retention_time", "charge"),
        *("exp_mass_to_charge", "calc_mass_to_charge", "spectra_ref", "pre", "post", "start", "end"),
        *(_DECOY_COLUMN, "opt_global_pep", "opt_global_spectrum_id", "opt_global_pass", "opt_global_protein_group"),
    )
    for psm in rows_of(matches.table):
        form = matches.forms[psm.peptidoform]
        shifts = ",".join(f"{shift.location}-{_accession(shift.mass, shift.unimod)}" for shift in form.shifts)
        reference = f"ms_run[{matches.files[psm.run].number}]:{psm.native_id}"
        for place in form.places:
            yield (
                *("PSM", psm.peptide, psm.number, place.accession, int(len(form.places) == 1), *search),
                *(psm.score, psm.q_value, shifts, psm.retention_time, psm.charge or None, psm.precursor_mz),
                *(psm.calculated_mz, reference, place.before, place.after, place.start, place.end),
                *(int(psm.is_decoy), psm.pep, psm.spectrum_id, psm.search_pass, psm.protein_group),
            )
