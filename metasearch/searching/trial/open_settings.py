"""Filling in the search settings that the user left open."""

from dataclasses import dataclass
from typing import Any

from metasearch.chemistry.mass_labels import MassLabel
from metasearch.chemistry.modification import Modification
from metasearch.chemistry.tolerance import Tolerance
from metasearch.model.proteins import Proteins
from metasearch.model.run_settings import INFERRED_KEYS
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.model.spectra import Spectra
from metasearch.notices import Notices
from metasearch.preparing.reporter_labels import Reported, label_by_reporters, names_a_label
from metasearch.preparing.spectrum_quality import QualitySurvey, has_ion_trap_scans, random_pool, survey
from metasearch.searching.coordinator import Searcher
from metasearch.searching.trial import channels, cysteine
from metasearch.searching.trial.guesses import (
    LOW_RESOLUTION,
    TOO_FEW,
    Guess,
    best_guess,
    cysteine_is_open,
    guesses_for,
    mass_label_is_open,
    trial_settings,
)
from metasearch.searching.trial.mass_errors import fragment_tolerance, precursor_settings
from metasearch.searching.trial.trial_search import TrialMatches, TrialSearch


@dataclass(frozen=True)
class Inferred:
    """Search settings with nothing left open, and how much evidence there is for them."""

    search: SearchSettings
    matches: int
    """The number of confident trial matches that the settings were inferred from. It is 0 if they were given or
    assumed."""


def is_open(given: SearchSettings) -> bool:
    """Return whether the settings need to be inferred, which is so unless the user gave both tolerances."""
    return not {"precursor_tol", "fragment_tol"} <= given.model_fields_set


def infer_search_settings(spectra: Spectra, proteins: Proteins, searcher: Searcher, settings: Settings) -> Inferred:
    """Infer the open settings by a trial search of a sample of the spectra. `proteins` are the targets.

    A setting that the user gave is never changed. If both tolerances were given, nothing at all is inferred.
    """
    given = settings.search
    pool = random_pool(spectra, settings.seed)
    reported = label_by_reporters(pool)
    if (
        "fragment_tol" in given.model_fields_set
        and given.fragment_tol.in_daltons(1000.0) < 0.1
        and has_ion_trap_scans(pool)
    ):
        searcher.notify(
            f"The file states that fragments were measured in an ion trap, for which the fragment tolerance "
            f"{given.fragment_tol} is too narrow. Try {LOW_RESOLUTION}."
        )
    if not is_open(given):
        _warn_of_missing_label(reported, given, searcher.notify)
        return Inferred(given, 0)

    looks = survey(pool)
    guesses = list(guesses_for(given, looks.sharp, reported))
    first = TrialSearch.prepare(proteins, searcher, settings) if len(pool) >= TOO_FEW else None
    best = best_guess(first, looks.best, given, guesses) if first else None
    unsure, matches = "", 0
    if first and best and len(best[1]) >= TOO_FEW:
        chosen = _measure(first, pool, given, *best, searcher.notify)
        if mass_label_is_open(given) and not best[0].label:
            chosen |= _with_channels(first.among(best[1].proteins), looks.best, given, best[0], chosen, searcher.notify)
        matches = len(best[1])
        basis = f"Inferred from {matches:,} confident matches in a trial search"
    else:
        chosen = _assume(given, guesses[0], looks)
        reason = "no quick engine is installed" if not first and len(pool) >= TOO_FEW else "too few spectra match"
        basis = f"The settings cannot be inferred, as {reason}; check the FASTA and the enzyme, or give them. Assumed"
        if guesses[0].label and reported and reported.alternative:
            unsure = f" The reporter ions would fit {reported.alternative.name} too; if so, give it with --fixed-mod."
    search = _filled(given, chosen)
    open_keys = [key for key in INFERRED_KEYS if key not in given.model_fields_set]
    searcher.notify(f"{basis}: {describe(search, open_keys)}.{unsure}")
    _warn_of_missing_label(reported, search, searcher.notify)
    return Inferred(search, matches)


def _measure(
    first: TrialSearch, pool: Spectra, given: SearchSettings, guess: Guess, matches: TrialMatches, notify: Notices
) -> dict[str, Any]:
    offset = given.precursor_offset_ppm if "precursor_offset_ppm" in given.model_fields_set else None
    chosen = precursor_settings(matches, offset) | {
        "fragment_tol": fragment_tolerance(matches, guess.fragment_tol, given.activation)
    }
    if "precursor_tol" in given.model_fields_set:
        del chosen["isotope_errors"]
    if not cysteine_is_open(given):
        return chosen | {"fixed_mods": given.fixed_mods + guess.label_mods}

    counts = cysteine.tally(matches, [cysteine.CARBAMIDOMETHYL])
    if not cysteine.is_complete(counts, cysteine.CARBAMIDOMETHYL):
        # Search again with more spectra and every form of cysteine. That is cheap against only the proteins just found.
        forms = cysteine.possible_forms(accurate_precursors=chosen["precursor_tol"].unit == "ppm")
        closer = chosen | {"fixed_mods": guess.label_mods, "variable_mods": forms, "max_variable_mods": 2}
        counts = cysteine.tally(
            first.among(matches.proteins).run(pool, trial_settings(given, guess).model_copy(update=closer)), forms
        )
    fixed, variable = cysteine.fixed_and_variable(counts)
    if not fixed:
        seen = ", ".join(
            f"{count} {form.name if form else 'unmodified'}" for form, count in counts.most_common() if count
        )
        notify(f"Cysteine is {'partly' if any(form.mass > 0 for form in variable) else 'not'} alkylated ({seen}).")
    if variable and "variable_mods" in given.model_fields_set:
        notify(f"The variable modifications were given, so they are kept. Consider adding {_listed(variable)}.")
        fixed = tuple(form for form in variable[:1] if form.mass > 0 and counts[form] > counts[None])
    return chosen | {"fixed_mods": fixed + guess.label_mods, "variable_mods": given.variable_mods + variable}


def _with_channels(
    trial: TrialSearch, spectra: Spectra, given: SearchSettings, guess: Guess, chosen: dict[str, Any], notify: Notices
) -> dict[str, Any]:
    others = tuple(each for each in chosen["fixed_mods"] if each not in guess.mass_label)
    plain = trial_settings(given, guess).model_copy(update=chosen | {"fixed_mods": others, "variable_mods": ()})
    fixed, variable = channels.fixed_and_variable(trial, spectra, plain, guess.mass_label)
    if label := MassLabel.among(fixed, variable):
        notify(f"The sample is labelled by {label.name}, with the channels {', '.join(label.names)}.")
    return {"fixed_mods": others + fixed, "variable_mods": chosen["variable_mods"] + variable}


def _assume(given: SearchSettings, guess: Guess, looks: QualitySurvey) -> dict[str, Any]:
    tolerances: dict[str, Any] = {} if looks.sharp else {"fragment_tol": LOW_RESOLUTION}
    if not (looks.sharp or looks.accurate_precursors):
        tolerances["precursor_tol"] = Tolerance(2, "Da")
    return tolerances | {"fixed_mods": given.fixed_mods + guess.label_mods}


def _filled(given: SearchSettings, chosen: dict[str, Any]) -> SearchSettings:
    """Return the given settings with the `chosen` values filled in where the user left them open.

    Every key that could be inferred is marked as set, so that the result is never inferred again.
    """
    open_keys = (key for key in INFERRED_KEYS if key not in given.model_fields_set)
    return given.model_copy(update={key: chosen.get(key, getattr(given, key)) for key in open_keys})


def _warn_of_missing_label(reported: Reported | None, search: SearchSettings, notify: Notices) -> None:
    if reported and not names_a_label(search.fixed_mods + search.variable_mods):
        notify(
            f"The spectra have the reporter ions of {reported.label.name}, but the search has no such modification. "
            f"If the sample is labelled, add the fixed modifications {_listed(reported.label.modifications)}."
        )


def describe(search: SearchSettings, keys: list[str]) -> str:
    """Describe these keys of the search settings in words, for a notice."""
    phrases = {
        "precursor_tol": f"precursor tolerance {search.precursor_tol}",
        "precursor_offset_ppm": f"precursor offset {search.precursor_offset_ppm:+g}ppm",
        "isotope_errors": f"isotope errors {', '.join(map(str, search.isotope_errors))}",
        "fragment_tol": f"fragment tolerance {search.fragment_tol}",
        "fixed_mods": f"fixed {_listed(search.fixed_mods)}",
        "variable_mods": f"variable {_listed(search.variable_mods)}",
    }
    return "; ".join(phrases.get(key) or f"{key} {getattr(search, key)}" for key in keys)


def _listed(modifications: tuple[Modification, ...]) -> str:
    return ", ".join(map(str, modifications)) or "none"
