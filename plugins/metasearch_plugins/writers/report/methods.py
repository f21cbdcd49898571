"""A methods paragraph, ready for a paper."""

from collections.abc import Iterable

from metasearch.plugin import Results
from metasearch.plugin.pages import Page
from metasearch_plugins.writers.report.overview import has_error_rates

_COMPETITION = (
    "Elias and Gygi (2007), Target-decoy search strategy for increased confidence in large-scale protein "
    "identifications by mass spectrometry. Nature Methods 4, 207-214."
)
_PICKING = (
    "Savitski et al. (2015), A scalable approach for protein false discovery rate estimation in large proteomic data "
    "sets. Molecular & Cellular Proteomics 14, 2394-2404."
)
_SPECIFICITY = {"full": "full specificity", "semi": "specificity at one end"}
_DECOYS = {
    "shuffle": "Decoys were made by shuffling each digested peptide with its cleavage sites fixed",
    "reverse": "Decoys were made by reversing each digested peptide with its cleavage sites fixed",
    "fasta": "The database's own decoys were used",
}


def add_methods(page: Page, results: Results) -> None:
    page.section("Methods", " ".join([_search(results), _combining(results)]))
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
        digestion = "without enzyme specificity"
        if search.specificity != "none":
            rule = f"{_SPECIFICITY[search.specificity]}, up to {search.missed_cleavages} missed cleavages"
            digestion = f"with {search.enzyme} ({rule})"
        sentences += [
            f"{summary['spectra']:,} tandem spectra were searched with {versioned(launched)}.",
            f"Proteins were digested {digestion} into peptides of {search.min_length} to {search.max_length} residues.",
            f"The precursor tolerance was {search.precursor_tol} (isotope errors {_listed(search.isotope_errors)}) "
            f"and the fragment tolerance {search.fragment_tol}.",
            f"Fixed modifications were {_listed(search.fixed_mods)}; variable modifications were "
            f"{_listed(search.variable_mods)} (at most {search.max_variable_mods} per peptide).",
            f"{_DECOYS[settings.decoys.method]}, in a {settings.decoys.search} search.",
        ]
    if imported:
        sentences.append(f"Existing search results from {versioned(imported)} were read [add their search settings].")
    return " ".join(sentences)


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
    return (
        f"{ranking} Targets and decoys competed for each spectrum, and the false discovery rate was estimated as "
        f"(decoys + 1) / targets for PSMs, peptides and picked protein groups. At {summary['fdr'] * 100:g}% FDR, "
        f"{counts['psms']:,} PSMs, {counts['peptides']:,} peptides and {counts['proteins']:,} protein groups "
        "were accepted."
    )
