"""A methods paragraph, ready for a paper."""

from collections.abc import Iterable
from typing import Any

from metasearch.plugin import Results
from metasearch.plugin.pages import Page
from metasearch.plugin.quantities import BY_CHANNEL
from metasearch_plugins.writers.report.overview import has_error_rates
from metasearch_plugins.writers.sites import Sites

_COMPETITION = (
    "Elias and Gygi (2007), Target-decoy search strategy for increased confidence in large-scale protein "
    "identifications by mass spectrometry. Nature Methods 4, 207-214."
)
_PICKING = (
    "Savitski et al. (2015), A scalable approach for protein false discovery rate estimation in large proteomic data "
    "sets. Molecular & Cellular Proteomics 14, 2394-2404."
)
_LOCALISATION = (
    "Modification sites were localised by scoring all arrangements with a likelihood model of the fragment ions fitted "
    "to the data."
)
_SPECIFICITY = {"full": "full specificity", "semi": "specificity at one end"}
_PASSES = {
    "coisolated": "The unexplained peaks of each spectrum were then searched for peptides in its isolation window",
    "variants": "Unexplained spectra were surveyed for mass shifts and searched again for variants of peptides",
}
_DECOYS = {
    "shuffle": "Decoys were made by shuffling each digested peptide with its cleavage sites fixed",
    "reverse": "Decoys were made by reversing each digested peptide with its cleavage sites fixed",
    "fasta": "The database's own decoys were used",
}


def add_methods(page: Page, results: Results) -> None:
    sentences = [_search(results), *_later_passes(results), _combining(results)]
    page.section("Methods", " ".join(sentences + [_LOCALISATION] * Sites().applies(results) + _amounts(results)))
    citations = [f"{name}: {text}" for name, text in results.summary["citations"].items()]
    if has_error_rates(results):
        citations += [f"Target-decoy competition: {_COMPETITION}", f"Picked protein groups: {_PICKING}"]
    for citation in citations:
        page.text(citation)


def _listed(items: Iterable[object]) -> str:
    *others, last = [str(item) for item in items] or ["none"]
    return f"{', '.join(others)} and {last}" if others else last


def _search(results: Results) -> str:
    summary, settings, search = results.summary, results.settings, results.settings.search

    def versioned(names: Iterable[str]) -> str:
        return _listed(f"{name} {summary['versions'].get(name, '')}".strip() for name in names)

    imported = summary["imported_engines"]
    launched = [name for name in summary["engines"] if name not in imported]
    sentences = []
    if launched:
        database = f" against {_listed(summary['fasta'])}" if summary.get("fasta") else ""
        digestion = "without enzyme specificity"
        if search.specificity != "none":
            rule = f"{_SPECIFICITY[search.specificity]}, up to {search.missed_cleavages} missed cleavages"
            digestion = f"with {search.enzyme} ({rule})"
        sentences += [
            f"{summary['spectra']:,} tandem spectra were searched{database} with {versioned(launched)}.",
            f"Proteins were digested {digestion} into peptides of {search.min_length} to {search.max_length} residues.",
            f"The precursor tolerance was {search.precursor_tol} (isotope errors {_listed(search.isotope_errors)}) "
            f"and the fragment tolerance {search.fragment_tol}.",
            f"Fixed modifications were {_listed(search.fixed_mods)}; variable modifications were "
            f"{_listed(search.variable_mods)} (at most {search.max_variable_mods} per peptide).",
            f"{_DECOYS[settings.decoys.method]}, in a {settings.decoys.search} search.",
        ]
        if differing := {
            key: None for table in settings.runs.values() for key in table if key != "precursor_offset_ppm"
        }:
            sentences.append(f"Some runs had other values of {_listed(differing)} [add them from runs.tsv].")
    if imported:
        sentences.append(f"Existing search results from {versioned(imported)} were read [add their search settings].")
    return " ".join(sentences)


def _later_passes(results: Results) -> list[str]:
    passes = {name: own for name, own in results.summary.get("passes", {}).items() if name != "first"}
    sentences = []
    for name, own in passes.items():
        wider = _widened(results, own)
        how = f", allowing {_listed(wider)}" if wider else ""
        sentences.append(
            f"{_PASSES.get(name, f'Spectra were searched again by the pass {name}')}{how}; this gave "
            f"{own.get('psms', 0):,} PSMs and {own.get('peptides', 0):,} further peptides."
        )
    pooling = "Each pass had its own model and competition, and the passes were pooled by posterior error probability."
    return [*sentences, pooling] if passes else []


def _widened(results: Results, record: dict[str, Any]) -> list[str]:
    search, wider = results.settings.search, []
    if (specificity := record.get("specificity", search.specificity)) != search.specificity:
        wider.append(_SPECIFICITY.get(specificity, "any cleavage"))
    if (missed := record.get("missed_cleavages", 0)) > search.missed_cleavages:
        wider.append(f"up to {missed} missed cleavages")
    return [*wider, *record.get("modifications", ())]


def _combining(results: Results) -> str:
    summary, method = results.summary, results.summary["method"]
    tool = f"metasearch {summary['versions']['metasearch']}"
    if not has_error_rates(results):
        return f"The results were merged with {tool} and ranked by votes. No error rate was estimated."
    if method["fell_back_to"]:
        ranking = f"The results were merged with {tool} and ranked by the score {method['fell_back_to']}."
    else:
        learner = f", learner {method['learner']}, features {_listed(method['features'])}" if method["learner"] else ""
        validation = "without cross-validation"
        if method["folds"] > 1:
            validation = f"with {method['folds']}-fold cross-validation by peptide"
        ranking = (
            f"The results were combined with {tool} (combiner {method['combiner']}{learner}; "
            f"seed {results.settings.seed}), {validation}."
        )
    counts = summary["counts"]
    coisolated = f" and {more:,} co-isolated ones" if (more := summary.get("coisolated_psms")) else ""
    return (
        f"{ranking} Targets and decoys competed for each spectrum, and the false discovery rate was estimated as "
        f"(decoys + 1) / targets for PSMs, peptides and picked protein groups. {_small_sample(summary)}"
        f"At {summary['fdr'] * 100:g}% FDR, "
        f"{counts['psms']:,} PSMs{coisolated}, {counts['peptides']:,} peptides and {counts['proteins']:,} protein "
        "groups were accepted."
    )


def _small_sample(summary: dict[str, Any]) -> str:
    names = {"psms": "PSMs", "peptides": "peptides", "proteins": "protein groups"}
    if not (levels := summary.get("small_sample_levels")):
        return ""
    return (
        f"As the {_listed(map(names.get, levels))} were few, those of proteins with several peptides were ranked "
        "first, and the 1 was replaced by the number of such matches expected by chance, from the decoys of the whole "
        "database and the share of it that those proteins make up. "
    )


def _amounts(results: Results) -> list[str]:
    if "protein_quantities" not in (tables := results.quantities or {}):
        return []
    moved = (
        " Runs were aligned, and ions were matched between them at the same FDR, estimated with decoys of shifted mass."
    )
    normalised = " Intensities were normalised to their commonest ratio." * results.settings.quantities.normalise
    measured = []
    if "ions" in tables:
        measured.append(f"Precursors were quantified from MS1.{moved * bool(tables['ions']['transferred'].any())}")
    if BY_CHANNEL in tables:
        measured.append(f"Reporter ions were quantified{' and corrected for impurities' * ('impurities' in tables)}.")
    return [
        f"{' '.join(measured)}{normalised} Amounts "
        "were fitted to the log intensities of each protein group's ions by robust weighted least squares, without "
        "imputation."
    ]
