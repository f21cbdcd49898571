"""mzTab 1.0, as an identification summary."""

from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from metasearch.plugin import Modification, Results, UnimodEntry, Writer
from metasearch_plugins.writers.matches import Matches, is_known, unimod_for

Line = tuple[object, ...]
_DECOY_COLUMN = "opt_global_cv_MS:1002217_decoy_peptide"


class MzTab(Writer):
    """mzTab 1.0: every protein group and winning PSM, with q-values."""

    name = "mztab"
    filename = "results.mztab"

    def write(self, results: Results, path: Path) -> None:
        runs = {run: number for number, run in enumerate(results.summary["runs"], 1)}
        software = f"[, , metasearch, {results.summary['versions']['metasearch']}]"
        sections = _metadata(results, runs, software), _proteins(results, software), _psms(results, runs, software)
        with path.open("w", encoding="utf-8") as stream:
            for section in sections:
                stream.writelines("\t".join(map(_cell, line)) + "\n" for line in section)
                stream.write("\n")


def _cell(value: object) -> str:
    return (" ".join(str(value).split()) if is_known(value) else "") or "null"


def _accession(mass: float, unimod: UnimodEntry | None) -> str:
    return f"UNIMOD:{unimod.accession}" if unimod else f"CHEMMOD:{mass:+}"


def _metadata(results: Results, runs: dict[str, int], software: str) -> Iterator[Line]:
    yield "MTD", "mzTab-version", "1.0.0"
    yield "MTD", "mzTab-mode", "Summary"
    yield "MTD", "mzTab-type", "Identification"
    yield "MTD", "description", results.settings.description or "Identifications by metasearch"
    yield "MTD", "software[1]", software
    yield "MTD", "protein_search_engine_score[1]", "[MS, MS:1002373, protein group-level q-value, ]"
    yield "MTD", "psm_search_engine_score[1]", "[MS, MS:1001153, search engine specific score, ]"
    yield "MTD", "psm_search_engine_score[2]", "[MS, MS:1002354, PSM-level q-value, ]"
    yield from _declared("fixed", results.settings.search.fixed_mods, "MS:1002453")
    yield from _declared("variable", results.settings.search.variable_mods, "MS:1002454")
    for run, number in runs.items():
        yield "MTD", f"ms_run[{number}]-location", f"file:{quote(run)}"


def _declared(kind: str, modifications: tuple[Modification, ...], none: str) -> Iterator[Line]:
    if not modifications:
        yield "MTD", f"{kind}_mod[1]", f"[MS, {none}, No {kind} modifications searched, ]"
    pairs = [(each, site) for each in modifications for site in each.residues or [f"{each.terminus}-term"]]
    for number, (each, site) in enumerate(pairs, 1):
        unimod = unimod_for(each.mass, site)
        term = f"[{'UNIMOD' if unimod else ''}, {_accession(each.mass, unimod)}, {each.name}, ]"
        yield "MTD", f"{kind}_mod[{number}]", term
        yield "MTD", f"{kind}_mod[{number}]-site", site


def _proteins(results: Results, software: str) -> Iterator[Line]:
    yield (
        *("PRH", "accession", "description", "taxid", "species", "database", "database_version", "search_engine"),
        *("best_search_engine_score[1]", "ambiguity_members", "modifications", "protein_coverage"),
        "opt_global_cv_PRIDE:0000303_decoy_hit",
    )
    for group in results.proteins.itertuples():
        first, *others = group.protein_group.split(";")
        yield (
            *("PRT", first, group.description, None, None, None, None, software),
            *(group.q_value, ",".join(others), None, group.coverage, int(group.is_decoy)),
        )


def _psms(results: Results, runs: dict[str, int], software: str) -> Iterator[Line]:
    yield (
        *("PSH", "sequence", "PSM_ID", "accession", "unique", "database", "database_version", "search_engine"),
        *("search_engine_score[1]", "search_engine_score[2]", "modifications", "retention_time", "charge"),
        *("exp_mass_to_charge", "calc_mass_to_charge", "spectra_ref", "pre", "post", "start", "end"),
        *(_DECOY_COLUMN, "opt_global_pep", "opt_global_spectrum_id"),
    )
    for match in Matches(results).of(results.psms):
        psm = match.psm
        shifts = ",".join(f"{shift.location}-{_accession(shift.mass, shift.unimod)}" for shift in match.shifts)
        reference = f"ms_run[{runs[psm.run]}]:{f'index={match.index}' if match.index >= 0 else psm.spectrum_id}"
        for place in match.places:
            yield (
                *("PSM", psm.peptide, match.number, place.accession, int(len(match.places) == 1), None, None, software),
                *(psm.score, psm.q_value, shifts, psm.retention_time, psm.charge or None, match.observed_mz),
                *(match.calculated_mz if psm.charge else None, reference, place.before, place.after),
                *(place.start, place.end, int(psm.is_decoy), psm.pep, psm.spectrum_id),
            )
