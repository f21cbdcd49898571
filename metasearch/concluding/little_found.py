"""Explaining why little or nothing is accepted: too few identifications to reach the FDR, or wrong search settings."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from metasearch.model.database import TARGET, Database
from metasearch.model.search_settings import SearchSettings

_LOOSER_FDR, _LOOSEST_FDR = 0.05, 0.2
_POOR_SHARE = 0.02
"""Identifying a smaller share of the spectra than this suggests a mistake. Even a weak run identifies 5%."""
_NEARLY_NOTHING = 0.1
_LEVELS = {"psms": "PSMs", "peptides": "peptides", "proteins": "protein groups"}
_SPECIES = re.compile(r"\bOS=(\S+ [^\s=]+)(?!\S)|\[([A-Z][a-z]+ [a-z]+)[^\]]*\]$")


@dataclass(frozen=True)
class SearchFacts:
    """The facts about a search that the notices mention. `spectra` is the number of spectra."""

    spectra: int
    search: SearchSettings
    database: Database | None
    lacks_activation: bool
    """Whether the spectra's peaks are available, but no spectrum says how it was fragmented."""


def why_little_is_found(counts: Callable[[float], dict[str, int]], fdr: float, searched: SearchFacts) -> Iterator[str]:
    """Yield notices that explain why little was identified. An ordinary run gets none.

    `counts` takes an FDR, and returns the numbers of PSMs, peptides and proteins that are accepted at it.
    """
    spectra, looser = searched.spectra, counts(_LOOSER_FDR)
    # A handful of correct matches cannot reach 5% FDR either, but they do reach 20%.
    is_nothing = not looser["psms"] and counts(_LOOSEST_FDR)["psms"] < _NEARLY_NOTHING * spectra
    empty = [level for level, count in counts(fdr).items() if not count]
    if empty and fdr < _LOOSER_FDR and (not is_nothing or spectra < 1 / _LOOSER_FDR):
        yield (
            f"No {' or '.join(_LEVELS[level] for level in empty)} reach {fdr * 100:g}% FDR: with fewer than "
            f"{round(1 / fdr):,} identifications the estimate, (decoys + 1) / targets, cannot, and the test for small "
            "samples needs several peptides of one protein, and many other proteins in the FASTA. "
            f"At 5% there are {', '.join(f'{looser[level]:,} {_LEVELS[level]}' for level in empty)}."
        )
    if is_nothing or 0 < looser["psms"] < _POOR_SHARE * spectra:
        found = "None" if is_nothing else f"Only {looser['psms']:,}"
        yield f"{found} of the {spectra:,} spectra can be identified at 5% FDR. {_likely_causes(searched)}"


def _likely_causes(searched: SearchFacts) -> str:
    search = searched.search
    fixed, variable = (", ".join(map(str, mods)) or "none" for mods in (search.fixed_mods, search.variable_mods))
    enzyme = {"full": str(search.enzyme), "semi": f"semi-{search.enzyme}", "none": "none"}[search.specificity]
    causes = [
        f"the species of the FASTA{_described(searched)}",
        f"the tolerances (precursor {search.precursor_tol}, fragment {search.fragment_tol})",
        f"the enzyme ({enzyme})",
        f"the modifications and labels (fixed {fixed}; variable {variable})",
    ]
    if search.activation != "auto":
        causes.append(f"the activation ({search.activation})")
    elif searched.lacks_activation:
        causes.append("the activation (the file states none, so ETD spectra need --activation ETD)")
    return f"Check {'; '.join(causes[:-1])}; and {causes[-1]}. The manual's page docs/troubleshooting.md says how."


def _described(searched: SearchFacts) -> str:
    if searched.database is None:
        return ""
    descriptions = searched.database.proteins.descriptions[searched.database.kind == TARGET]
    named = Counter(found[1] or found[2] for found in map(_SPECIES.search, descriptions) if found)
    species = f", mostly of {named.most_common(1)[0][0]}" if 2 * named.total() > len(descriptions) else ""
    return f" ({len(descriptions):,} proteins{species})"
