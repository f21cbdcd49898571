"""Choosing which trial searches to run: guesses at the fragment tolerance and the label, the likeliest first."""

from collections.abc import Iterator
from typing import NamedTuple

from metasearch.chemistry.isobaric import LABELS, Label
from metasearch.chemistry.mass_labels import DIMETHYL_FORMS
from metasearch.chemistry.modification import Modification
from metasearch.chemistry.tolerance import Tolerance
from metasearch.model.search_settings import SearchSettings
from metasearch.model.spectra import Spectra
from metasearch.preparing.reporter_labels import Reported, names_a_label
from metasearch.searching.trial import cysteine
from metasearch.searching.trial.channels import HEAVY_SILAC
from metasearch.searching.trial.trial_search import TrialMatches, TrialSearch

HIGH_RESOLUTION, LOW_RESOLUTION = Tolerance(0.05, "Da"), Tolerance(0.5, "Da")
"""The fragment tolerances to try for high-resolution and for low-resolution spectra."""
TOO_FEW = 10
_WIDE = Tolerance(3.3, "Da")
_NARROW = Tolerance(60, "ppm")
_CONVINCING_SHARE = 0.05
_PLENTY, _FAIR = 200, 50
"""These are numbers of matches in a trial without missed cleavages. With `_PLENTY`, it is not repeated with missed
cleavages. With `_FAIR`, it is repeated only against the proteins that it found."""


class Guess(NamedTuple):
    """A fragment tolerance and a label to try in one trial search. `label` is an isobaric label, or None."""

    fragment_tol: Tolerance
    label: Label | None
    mass_label: tuple[Modification, ...] = ()
    """The modifications of one SILAC or dimethyl channel, or none."""

    @property
    def label_mods(self) -> tuple[Modification, ...]:
        return self.label.modifications if self.label else self.mass_label


def guesses_for(given: SearchSettings, sharp: bool, reported: Reported | None) -> Iterator[Guess]:
    """Yield the guesses that the user's settings leave open, the likeliest first.

    `sharp` says that the fragments look high-resolution, and `reported` is the label whose reporter ions were seen. If
    none were seen, every isobaric label is still tried, since the reporter ions may lie outside the scan range.
    """
    tolerances = [HIGH_RESOLUTION, LOW_RESOLUTION] if sharp else [LOW_RESOLUTION, HIGH_RESOLUTION]
    if "fragment_tol" in given.model_fields_set:
        tolerances = [given.fragment_tol]
    label_is_open = "fixed_mods" not in given.model_fields_set and not names_a_label(given.variable_mods)
    likeliest = reported.label if reported and label_is_open else None
    for tolerance in tolerances:
        yield Guess(tolerance, likeliest)
    if label_is_open:
        kin = [each for each in LABELS if not likeliest or each.name[:3] == likeliest.name[:3]]
        yield from (Guess(tolerances[0], label) for label in (None, *kin) if label != likeliest)
    if mass_label_is_open(given) and not likeliest:
        yield from (Guess(tolerances[0], None, channel) for channel in (*DIMETHYL_FORMS, HEAVY_SILAC))


def mass_label_is_open(given: SearchSettings) -> bool:
    """Return whether SILAC or dimethyl labels may be inferred, which they may if the user set no modifications."""
    return not {"fixed_mods", "variable_mods"} & given.model_fields_set


def best_guess(
    trial: TrialSearch, spectra: Spectra, given: SearchSettings, guesses: list[Guess]
) -> tuple[Guess, TrialMatches]:
    """Try the guesses in order until one matches enough spectra, and return the one with the most matches, and those.

    Most of a trial's time goes into indexing peptides, so it starts without those that have a missed cleavage.
    """
    cuts_seldom = len(given.enzyme.after + given.enzyme.before) <= 2
    is_brief = cuts_seldom and given.specificity != "none" and given.missed_cleavages > 0
    convincing = max(_CONVINCING_SHARE * len(spectra), TOO_FEW)
    tried = []
    for guess in guesses:
        search = trial_settings(given, guess)
        tried.append((guess, trial.run(spectra, search.model_copy(update={"missed_cleavages": 0} if is_brief else {}))))
        if len(tried[-1][1]) >= convincing:
            break
    guess, matches = max(tried, key=lambda attempt: len(attempt[1]))
    if is_brief and len(matches) < _PLENTY:
        wider = trial.among(matches.proteins) if len(matches) >= _FAIR else trial
        matches = max(matches, wider.run(spectra, trial_settings(given, guess)), key=len)
    return guess, matches


def trial_settings(given: SearchSettings, guess: Guess) -> SearchSettings:
    """Return the settings of the trial search for a guess.

    The precursor window is wide enough for any instrument, and to save time only the commonest kinds of peptide are
    searched.
    """
    specific = given.specificity != "none"  # without an enzyme there are too many peptides for the wide window
    usual = {"specificity": "full", "missed_cleavages": min(given.missed_cleavages, 1), "isotope_errors": (0,)}
    variable = given.variable_mods if "variable_mods" in given.model_fields_set else ()
    fixed = given.fixed_mods
    if cysteine_is_open(given):
        fixed, variable = (), (*variable, cysteine.CARBAMIDOMETHYL)
    return given.model_copy(
        update={
            "precursor_tol": _WIDE if specific else _NARROW,
            "precursor_offset_ppm": 0.0,
            "fragment_tol": guess.fragment_tol,
            "fixed_mods": fixed + guess.label_mods,
            "variable_mods": variable,
            "max_variable_mods": min(given.max_variable_mods, 2),
            "max_length": min(given.max_length, max(given.min_length + 7, 30 if specific else 14)),
            "ranks": 1,
            **(usual if specific else {}),
        }
    )


def cysteine_is_open(given: SearchSettings) -> bool:
    """Return whether the modification of cysteine is to be inferred: the user set no fixed modifications, and no
    variable one on cysteine."""
    named = any("C" in each.residues and not each.terminus for each in given.variable_mods)
    return "fixed_mods" not in given.model_fields_set and not named
