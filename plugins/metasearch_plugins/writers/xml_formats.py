"""mzIdentML and pepXML, streamed from templates."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from metasearch.plugin import PROTON, RESIDUE_MASS, Results, Writer
from metasearch_plugins.writers.matches import Matches, is_known, require_precursors, unimod_for

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def _render(template: str, results: Results, path: Path, matches: Matches, **values: Any) -> None:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=StrictUndefined,
        finalize=lambda value: _NOT_IN_XML.sub(" ", value) if type(value) is str else value,
    )
    environment.tests["known"] = is_known
    search = results.settings.search
    modifications = [
        (each, each in search.fixed_mods, residue, unimod_for(each.mass, residue or f"{each.terminus}-term"))
        for each in (*search.fixed_mods, *search.variable_mods)
        for residue in each.residues or [""]
    ]
    with path.open("wb") as stream:
        environment.get_template(template).stream(
            settings=results.settings,
            search=search,
            modifications=modifications,
            version=results.summary["versions"]["metasearch"],
            now=datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S"),
            matches=matches,
            psms=results.psms,
            **values,
        ).dump(stream, "utf-8")


class MzIdentMl(Writer):
    """mzIdentML 1.2: every winning PSM, with those at the chosen FDR marked as passing."""

    name = "mzid"
    filename = "results.mzid"

    def write(self, results: Results, path: Path) -> None:
        require_precursors(results)
        psms = results.psms
        forms = psms.drop_duplicates("peptidoform")
        accessions = forms["proteins"].replace("", "unknown").str.split(";").explode().unique()
        _render(
            "mzid.xml.jinja",
            results,
            path,
            Matches(results),
            forms=forms,
            form_number=dict(zip(forms["peptidoform"], forms.index + 1, strict=True)),
            protein_number={accession: number for number, accession in enumerate(accessions, 1)},
            run_number={run: number for number, run in enumerate(psms["run"].unique(), 1)},
        )


class PepXml(Writer):
    """pepXML: every winning PSM, run by run."""

    name = "pepxml"
    filename = "results.pep.xml"

    def write(self, results: Results, path: Path) -> None:
        require_precursors(results)
        masses = {chr(code): float(RESIDUE_MASS[code]) for code in range(ord("A"), ord("Z") + 1)}
        site_mass = masses | {"N-term": 1.007825, "C-term": 17.00274}
        runs = results.psms.groupby("run", sort=False)
        _render("pepxml.xml.jinja", results, path, Matches(results), runs=runs, site_mass=site_mass, proton=PROTON)
