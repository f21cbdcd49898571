"""SDRF-Proteomics, with what the results know. The user completes it for PRIDE."""

from pathlib import Path, PurePosixPath

import pandas as pd

from metasearch.plugin import Modification, Results, SearchSettings, Writer
from metasearch.plugin.quantities import design_of
from metasearch.plugin.writing import ModificationNames, write_tsv
from metasearch_plugins.writers.mzid import ENZYMES

_UNKNOWN = "not available"
_POOLED = {True: "pooled", False: "not pooled"}
_OF_SAMPLES = ("organism", "organism part", "disease", "cell type")


class Sdrf(Writer):
    """The design and the search settings as SDRF-Proteomics, to complete for PRIDE. It also serves as --design."""

    name = "sdrf"
    filename = "experiment.sdrf.tsv"
    by_default = True

    def applies(self, results: Results) -> bool:
        return bool(results.spectrum_files)

    def write(self, results: Results, path: Path) -> None:
        design, files = design_of(results), results.spectrum_files
        searches = [results.search_of(run) for run in design["run"]]
        names = {run: PurePosixPath(file.path.replace("\\", "/")).name for run, file in files.items()}
        names = names if len(set(names.values())) == len(names) else {}
        modifications = pd.DataFrame([_modifications(each) for each in searches]).fillna(_UNKNOWN)
        columns = [
            ("source name", design["sample"]),
            *((f"characteristics[{name}]", _UNKNOWN) for name in _OF_SAMPLES),
            (
                "characteristics[biological replicate]",
                design["replicate"].mask(design["replicate"] == "", _numbered(design)),
            ),
            *[("characteristics[pooled sample]", design["reference"].map(_POOLED))] * bool(design["reference"].any()),
            ("assay name", design["run"]),
            ("technology type", "proteomic profiling by mass spectrometry"),
            (
                "comment[label]",
                [_label(channel, search) for channel, search in zip(design["channel"], searches, strict=True)],
            ),
            ("comment[instrument]", _UNKNOWN),
            ("comment[technical replicate]", design.groupby(["sample", "fraction", "plex", "channel"]).cumcount() + 1),
            ("comment[fraction identifier]", design["fraction"]),
            ("comment[cleavage agent details]", list(map(_enzyme, searches))),
            *(("comment[modification parameters]", own) for _, own in modifications.items()),
            (
                "comment[precursor mass tolerance]",
                [f"{each.precursor_tol.value:g} {each.precursor_tol.unit}" for each in searches],
            ),
            (
                "comment[fragment mass tolerance]",
                [f"{each.fragment_tol.value:g} {each.fragment_tol.unit}" for each in searches],
            ),
            ("comment[proteomics data acquisition method]", "NT=Data-dependent acquisition;AC=PRIDE:0000627"),
            ("comment[data file]", [names.get(run, run) for run in design["run"]]),
            ("factor value[condition]", design["condition"].replace("", _UNKNOWN)),
        ]
        table = pd.DataFrame({at: values for at, (_, values) in enumerate(columns)})
        write_tsv(table.set_axis([name for name, _ in columns], axis=1), path)


def _numbered(design: pd.DataFrame) -> pd.Series:
    """The samples of each condition, from 1."""
    return (design.groupby("condition")["sample"].transform(lambda own: pd.factorize(own)[0] + 1)).astype("str")


def _label(channel: str, search: SearchSettings) -> str:
    names = " ".join(each.name for each in (*search.fixed_mods, *search.variable_mods)).upper()
    kit = next((kit for kit in ("TMT", "ITRAQ") if kit in names), "")
    if kit or channel[:1].isdigit():
        return f"{kit}{channel}" if channel else _UNKNOWN
    if channel:
        return f"{'dimethyl' if 'DIMETHYL' in names else 'SILAC'} {channel}"
    return "AC=MS:1002038;NT=label free sample"


def _enzyme(search: SearchSettings) -> str:
    if search.specificity == "none":
        return "NT=unspecific cleavage;AC=MS:1001956"
    term = ENZYMES.get(search.enzyme.name)
    return f"NT={term.name};AC={term.accession}" if term else f"NT={search.enzyme}"


def _modifications(search: SearchSettings) -> list[str]:
    def described(each: Modification, kind: str) -> str:
        entry = ModificationNames.unimod(each, each.residues[:1])
        position = each.terminus and f"PP={'Protein' if each.protein_terminal else 'Any'} {each.terminus}-term"
        named = f"NT={entry.name};AC=UNIMOD:{entry.accession}" if entry else f"NT={each.name};MM={each.mass}"
        return ";".join(
            filter(None, [named, f"MT={kind}", position, each.residues and f"TA={','.join(each.residues)}"])
        )

    return [
        *(described(each, "fixed") for each in search.fixed_mods),
        *(described(each, "variable") for each in search.variable_mods),
    ]
