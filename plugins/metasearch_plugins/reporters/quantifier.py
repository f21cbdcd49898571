"""Reporter intensities by PSM, by ion and by protein group."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.plugin import (
    Array,
    Identified,
    InputError,
    NotApplicable,
    Peptides,
    Results,
    SearchSettings,
    Settings,
    SpectrumQuantifier,
)
from metasearch.plugin.isobaric import Channel
from metasearch.plugin.quantities import BY_CHANNEL, design_of
from metasearch_plugins.reporters.extraction import Reporters
from metasearch_plugins.reporters.impurities import corrected, mixing_matrix
from metasearch_plugins.reporters.interference import fragment_share, purity
from metasearch_plugins.reporters.kits import KITS, Kit, smallest_kit
from metasearch_plugins.reporters.options import ReporterSettings, options_of, stated_options
from metasearch_plugins.reporters.plexes import SAME_MASS, Plex, labels_of, plexes_of

BY_PSM, BY_PROTEIN, IMPURITIES = "reporters", "protein_reporters", "impurities"
"""In `Results.quantities`."""
_NAMING = ["run", "spectrum_id", "peptidoform", "proteins", "q_value"]
_JUDGING = ["purity", "chimeric", "quantified", "kit", "fragment_share", "left_out", "from_ms3"]
_LEAST_SHARE_WITH_REPORTERS = 0.05
RULES = {
    "q_value": "are not accepted",
    "unlabelled": "have no label",
    "no_reporters": "have no reporter ions",
    "min_intensity": "have reporter ions under min_intensity",
    "min_purity": "have a purity under min_purity",
    "min_fragment_share": "have less of the fragments than min_fragment_share",
}
"""Why a PSM is `left_out`, in the order in which they are applied."""

Notify = Callable[[str], None]


def channels_of(table: pd.DataFrame) -> list[str]:
    return [name for name in table if name[0].isdigit()]


def removed_by_rules(psms: pd.DataFrame) -> str:
    counts = psms["left_out"].value_counts().drop("q_value", errors="ignore")
    removed = "; ".join(f"{counts[rule]:,} {words}" for rule, words in RULES.items() if rule in counts)
    return f"{counts.get('', 0):,} of {counts.sum():,} accepted PSMs are quantified{f': {removed}' * bool(removed)}."


class ReporterIons(SpectrumQuantifier):
    """The reporter ions of TMT and iTRAQ, from MS2 or SPS-MS3."""

    name = "reporters"

    def check(self, design: pd.DataFrame, searches: Mapping[str, SearchSettings], settings: Settings) -> None:
        for plex in plexes_of(design, settings):
            for search in {searches[run]: None for run in plex.runs if run in searches}:
                plex.check(search)

    def applies(self, results: Results) -> bool:
        """Someone who has set an option or named channels expects the tables, or a word on why there are none."""
        plexes = plexes_of(design_of(results), results.settings)
        asked = bool(stated_options(results.settings)) or any(plex.named or plex.kit != "auto" for plex in plexes)
        if asked and not results.has_peaks:
            raise NotApplicable("there are no spectra to read reporter ions from. Give them with --spectra")
        searches = map(results.search_of, results.summary["runs"])
        return (
            results.has_peaks
            and len(results.psms) > 0
            and (asked or bool(labels_of(searches, results.psms["peptidoform"])))
        )

    def measure(self, found: Identified) -> pd.DataFrame:
        """Every channel that a run may have, in two widths, since its kit is chosen for its whole plex."""
        psms = found.matches[~found.matches["is_decoy"] & ~found.matches["is_coisolated"]]
        shares = fragment_share(found, psms)
        psms = psms[[*_NAMING, "peptide", "charge", "protein_group", "spectrum"]].assign(
            purity=purity(found, psms), chimeric=~np.isnan(shares), fragment_share=np.nan_to_num(shares, nan=1.0)
        )
        parts = list(_by_run(found, psms))
        if not parts:
            raise NotApplicable("hardly any spectrum has reporter ions. If they are in MS3 scans, give mzML or .raw")
        return pd.concat(parts)

    def tabulate(self, measured: pd.DataFrame, results: Results, notify: Notify) -> dict[str, pd.DataFrame]:
        options, parts, tables = options_of(results.settings), [], []
        plexes = [
            plex for plex in plexes_of(design_of(results), results.settings) if measured["run"].isin(plex.runs).any()
        ]
        if lacking := [run for run in results.psms["run"].unique() if not (measured["run"] == run).any()]:
            notify(f"No reporter ions are read in {', '.join(lacking[:5])}{' and others' * (len(lacking) > 5)}.")
        for plex in plexes:
            own, impurities = _of_plex(plex, measured[measured["run"].isin(plex.runs)], notify)
            parts.append(own.assign(plex=plex.name, left_out=_left_out(own, options, results.settings.fdr)))
            tables += impurities
        psms = pd.concat(parts).sort_index().reset_index(drop=True)
        psms["quantified"], channels = psms["left_out"] == "", sorted(channels_of(psms), key=_by_mass)
        if not psms["left_out"].isin(("", "q_value")).all():
            notify(f"Reporter ions: {removed_by_rules(psms)}")
        counted = psms[psms["quantified"]].astype(dict.fromkeys(channels, np.float64))
        # Without a design, runs are added up as fractions unless their channels cannot be the same samples.
        is_designed, labels = "design" in results.summary, counted["label"].nunique()
        by = (
            ["run"]
            if options.by_run or (labels > 1 and not is_designed)
            else ["plex"] * (is_designed and len(plexes) > 1)
        )
        ions = counted.groupby(["run", "peptidoform", "charge", "peptide", "protein_group"], sort=False)[channels]
        return {
            BY_PSM: psms[[*_NAMING, *channels, *_JUDGING]],
            BY_PROTEIN: _by_protein(counted, channels, results.proteins, by),
            BY_CHANNEL: ions.sum(min_count=1).astype(np.float32).reset_index(),
        } | ({IMPURITIES: pd.concat(tables, ignore_index=True)} if tables else {})


def _by_mass(name: str) -> tuple[float, int]:
    number = name.rstrip("NCD")
    return float(number), ("", "N", "ND", "C", "D", "CD").index(name.removeprefix(number))


def _by_run(found: Identified, psms: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """From all of a run's spectra, so that its kit and calibration do not depend on what was identified."""
    spectra, tolerance = found.spectra, options_of(found.settings).tolerance
    peaks, from_ms3, labels = (
        spectra.reporter_peaks(),
        spectra.from_ms3(),
        labels_of([found.search], psms["peptidoform"]),
    )
    plexes = {run: plex for plex in plexes_of(found.design, found.settings) for run in plex.runs}
    lacks_ms3 = from_ms3 & (np.diff(spectra.ms3.offsets) == 0) if spectra.ms3 is not None else from_ms3
    for run, rows in spectra.rows_by_run().items():
        own, region = psms[psms["run"] == run], peaks.take(rows)
        try:
            kits = plexes[run].possible_kits(labels, found.search) if len(own) else []
        except InputError as error:
            raise NotApplicable(str(error)) from None
        if len(own) and not kits:
            raise NotApplicable("no TMT or iTRAQ label was searched for")
        if not kits:
            continue
        signal = {kit.label: region.between(kit.channels[0].mz - 0.05, kit.channels[-1].mz + 0.05) for kit in kits}
        label = max(signal, key=lambda each: signal[each].intensity.sum())
        kits = [kit for kit in kits if kit.label == label]
        # Whatever the user states, the other kits' channels may be there and get in the way.
        reporters = Reporters(region, [kit for kit in KITS if kit.label == label] or kits)
        at = np.searchsorted(rows, own["spectrum"])
        wide, narrow = (reporters.intensities(reporters.channels, narrow, tolerance) for narrow in (False, True))
        if np.mean((wide > 0).any(axis=1)) >= _LEAST_SHARE_WITH_REPORTERS:
            values = np.where(lacks_ms3[rows[at], None], np.nan, np.hstack([wide[at], narrow[at]]))
            names = [f"{each.name} {narrow}" for narrow in (False, True) for each in reporters.channels]
            own = own.assign(from_ms3=from_ms3[rows[at]], labelled=_is_labelled(own["peptidoform"], label.mass))
            own["seen"] = pd.Series([(tuple(kits), reporters.sight)] * len(own), own.index, object)
            yield pd.concat([own, pd.DataFrame(values, own.index, names)], axis=1)


def _is_labelled(peptidoforms: pd.Series, mass: float) -> Array:
    """The label may be added to an isotope label or another modification of its site."""
    peptides = Peptides.parse(peptidoforms)
    on_residue = (np.abs(peptides.deltas - mass) < SAME_MASS) | (
        (peptides.deltas > mass) & (peptides.residues == ord("K"))
    )
    first = peptides.n_term + peptides.deltas[peptides.offsets[:-1]]
    return (
        np.isnan(mass)
        | (np.maximum(peptides.n_term, first) > mass - SAME_MASS)
        | (peptides.sum_over_residues(on_residue) > 0)
    )


def _of_plex(plex: Plex, measured: pd.DataFrame, notify: Notify) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """Its PSMs with the channels of its kit, and the impurities that they were corrected for."""
    seen = {id(each): each for each in measured["seen"]}.values()
    if len({kits[0].label for kits, _ in seen}) > 1:
        raise NotApplicable(f"the runs of the plex {plex.name} have different labels")
    kits, sights = next(iter(seen))[0], [sight for _, sight in seen]
    in_use = {channel for sight in sights for channel in sight.in_use}
    kit = smallest_kit(kits, in_use, plex.named)
    if others := sorted(channel.name for channel in in_use - set(kit.channels)):
        notify(f"{plex.name} is read as {kit.name}, but its spectra also show the channels {', '.join(others)}.")
    channels, is_narrow = plex.readable(kit, sights, notify)
    names = [f"{channel.name} {narrow}" for channel, narrow in zip(channels, is_narrow, strict=True)]
    values, columns = measured[names].to_numpy(np.float32, copy=True), dict(zip(kit.channels, kit.columns, strict=True))
    parted = min(sight.parted for sight in sights)
    applied = _correct(values, plex, kit, channels, 0.006 if is_narrow.any() and parted == np.inf else parted, notify)
    described = measured.drop(columns=[*channels_of(measured), "seen"]).assign(kit=kit.name, label=kit.label.name)
    described["total"] = values[:, [each in plex.used(kit) for each in channels]].sum(axis=1)
    return pd.concat(
        [described, pd.DataFrame(values, measured.index, [columns[each] for each in channels])], axis=1
    ), applied


def _correct(
    values: Array, plex: Plex, kit: Kit, channels: list[Channel], parted: float, notify: Notify
) -> list[pd.DataFrame]:
    """In place. An unused channel holds only the impurities of its neighbours, and stays as it is."""
    used = [channel for channel in channels if channel in plex.used(kit)]
    try:
        if not (certificate := plex.certificate()) or not used:
            return []
        matrix = mixing_matrix(certificate, kit, used, parted)
    except InputError as error:
        notify(f"{plex.name} is NOT corrected for isotope impurities: {error}.")
        return []
    if certificate.in_fractions:
        notify(f"{certificate.path.name}: no impurity is over 0.2, so they are read as fractions, with 0.074 for 7.4%.")
    cells = np.ix_(~np.isnan(values).any(axis=1), np.array([channel in used for channel in channels]))
    values[cells] = corrected(values[cells], matrix)
    names, (seen_in, source) = np.array([channel.name for channel in used]), np.nonzero(matrix.T)[::-1]
    table = {"plex": plex.name, "file": Path(plex.impurities).name, "channel": names[source], "seen_in": names[seen_in]}
    return [pd.DataFrame(table | {"percent": 100 * matrix[seen_in, source]})]


def _left_out(psms: pd.DataFrame, options: ReporterSettings, fdr: float) -> Array:
    """The first of `RULES` that applies, or ""."""
    fails = [
        ~(psms["q_value"] <= fdr),
        ~psms["labelled"],
        ~(psms["total"] > 0),
        psms["total"] < options.min_intensity,
        psms["purity"] < options.min_purity,
        (psms["fragment_share"] < options.min_fragment_share) & ~psms["from_ms3"],
    ]
    return np.select(fails, list(RULES), "")


def _by_protein(psms: pd.DataFrame, channels: list[str], groups: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    grouped = psms.groupby(["protein_group", *by])
    sums = grouped[channels].sum(min_count=1)
    sums.insert(0, "peptide_count", grouped["peptide"].nunique())
    sums.insert(0, "psm_count", grouped.size())
    named = groups.loc[~groups["is_decoy"], ["protein_group", "description", "q_value"]]
    return named.merge(sums.reset_index(), on="protein_group")
