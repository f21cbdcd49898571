"""Reporter intensities by PSM and by protein group."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from metasearch.plugin import (
    PROTON,
    Array,
    Identified,
    InputError,
    NotApplicable,
    Peptides,
    PluginSettings,
    Results,
    SearchSettings,
    SpectrumQuantifier,
)
from metasearch.plugin.isobaric import LABELS, Label
from metasearch_plugins.envelopes import envelopes
from metasearch_plugins.reporters.extraction import Reporters
from metasearch_plugins.reporters.impurities import corrected, mixing_matrix, read_impurities
from metasearch_plugins.reporters.kits import KITS, Kit

BY_PSM, BY_PROTEIN = "reporters", "protein_reporters"
"""In `Results.quantities`."""
SAME_MASS = 0.02
_NAMING = ["run", "spectrum_id", "peptidoform", "proteins", "q_value"]
_BEST_PSMS = 200
_LEAST_SHARE_WITH_REPORTERS = 0.05


class ReporterSettings(PluginSettings):
    kit: Literal["auto", "TMT6", "TMT10", "TMT11", "TMTpro16", "TMTpro18", "iTRAQ4", "iTRAQ8"] = "auto"
    """By default, the smallest kit that has every channel in use."""
    impurities: str = ""
    """A file with the kit's isotope impurities."""
    tolerance: float | None = Field(None, gt=0, le=0.5)
    """In m/z. By default it follows the kit and the accuracy of the run."""
    min_purity: float = Field(0.5, ge=0, le=1)
    """A PSM whose precursor has less of the isolation window does not count for its protein."""
    by_run: bool = False
    """Give a protein a row for each run, for runs that are separate experiments and not fractions of one."""

    @field_validator("kit", mode="before")
    @classmethod
    def _any_spelling(cls, text: object) -> object:
        plain = "".join(filter(str.isalnum, str(text))).lower().removesuffix("plex")
        return next((kit.name for kit in KITS if kit.name.lower() == plain), text)

    @field_validator("impurities")
    @classmethod
    def _readable(cls, path: str) -> str:
        """A bad table should stop a run before its search."""
        if path:
            read_impurities(Path(path))
        return path


def stated_options(found: Results | Identified) -> Mapping[str, Any]:
    """They were released as those of the writer."""
    return found.settings.options.get("writer", {}).get("reporters", {})


def labels_of(searches: Iterable[SearchSettings], best: pd.Series) -> list[Label]:
    """Those that were searched for, or that most of the `best` peptidoforms carry. Two have nearly the same mass."""
    peptides = Peptides.parse(best.head(_BEST_PSMS))
    searched = np.array([each.mass for search in searches for each in (*search.fixed_mods, *search.variable_mods)])
    shifts = np.append(peptides.n_term, peptides.deltas)
    return [
        label
        for label in LABELS
        if (np.abs(searched - label.mass) < SAME_MASS).any()
        or (np.abs(shifts - label.mass) < SAME_MASS).sum() > len(peptides) / 2
    ]


def channels_of(table: pd.DataFrame) -> list[str]:
    return [name for name in table if name[0].isdigit()]


class ReporterIons(SpectrumQuantifier):
    """The reporter ions of TMT and iTRAQ, from MS2 or SPS-MS3, by PSM and by protein group."""

    name = "reporters"

    def applies(self, results: Results) -> bool:
        """Someone who has set an option expects the tables, or a word on why there are none."""
        asked = bool(stated_options(results))
        if asked and not results.has_peaks:
            raise NotApplicable("there are no spectra to read reporter ions from. Give them with --spectra")
        searches = map(results.search_of, results.summary["runs"])
        return (
            results.has_peaks
            and len(results.psms) > 0
            and (asked or bool(labels_of(searches, results.psms["peptidoform"])))
        )

    def measure(self, found: Identified) -> pd.DataFrame:
        """Every channel of the label, in two widths, since the kit is chosen only when all blocks have been seen."""
        settings = ReporterSettings.model_validate({**stated_options(found), "impurities": ""})
        psms = found.matches[~found.matches["is_decoy"] & ~found.matches["is_coisolated"]]
        spectra, rows = found.spectra, psms["spectrum"].to_numpy()
        reporters, kit = _reporters(found, settings)
        from_ms3 = spectra.from_ms3()
        lacking = from_ms3 & (np.diff(spectra.ms3.offsets) == 0) if spectra.ms3 is not None else from_ms3
        columns = {
            "purity": _purity(found, psms),
            "chimeric": _chimeric(found, psms),
            "kit": KITS.index(kit),
            "from_ms3": from_ms3[rows],
        }
        for narrow in True, False:
            values = reporters.channels(kit.label.channels, narrow, settings.tolerance)[rows]
            values[lacking[rows]] = np.nan
            columns |= {
                f"{channel.name} {narrow}": own for channel, own in zip(kit.label.channels, values.T, strict=True)
            }
        return psms[[*_NAMING, "peptide", "protein_group"]].assign(**columns)

    def tabulate(self, measured: pd.DataFrame, results: Results) -> dict[str, pd.DataFrame]:
        label = measured["kit"].map(lambda number: KITS[number].label.name)
        try:
            settings = ReporterSettings.model_validate(stated_options(results))
            psms = pd.concat(
                [_in_one_kit(own, settings) for _, own in measured.groupby(label)] or [measured]
            ).sort_index()
        except InputError as error:
            raise NotApplicable(str(error)) from None
        channels = sorted(channels_of(psms), key=lambda name: (name[:3], name[3:] == "C"))
        has_group = psms["protein_group"].isin(results.proteins["protein_group"]) & ~_is_shared(psms, results.proteins)
        clean = (psms["q_value"] <= results.settings.fdr) & ~psms["chimeric"] & ~(psms["purity"] < settings.min_purity)
        psms = psms.assign(quantified=clean & has_group & (psms[channels] > 0).any(axis=1))
        # Channels of two labels are other samples, whatever their names.
        by_run = settings.by_run or label.nunique() > 1
        return {
            BY_PSM: psms[[*_NAMING, *channels, "purity", "chimeric", "quantified", "kit", "from_ms3"]].reset_index(
                drop=True
            ),
            BY_PROTEIN: _by_protein(psms[psms["quantified"]], channels, results.proteins, by_run),
        }


def _reporters(found: Identified, settings: ReporterSettings) -> tuple[Reporters, Kit]:
    """From all spectra, so that the kit and the calibration do not depend on what was identified."""
    labels = [kit.label for kit in KITS if kit.name == settings.kit] or labels_of(
        [found.search], found.matches["peptidoform"]
    )
    if not labels:
        raise NotApplicable("no TMT or iTRAQ label was searched for")
    peaks, runs = found.spectra.reporter_peaks(), list(found.spectra.rows_by_run().values())
    label = max(
        labels, key=lambda each: peaks.between(each.channels[0].mz - 0.05, each.channels[-1].mz + 0.05).intensity.sum()
    )
    reporters = Reporters(peaks, label, runs)
    kit = reporters.kit(settings.kit)
    if np.mean((reporters.intensities(kit, settings.tolerance) > 0).any(axis=1)) < _LEAST_SHARE_WITH_REPORTERS:
        raise NotApplicable(
            f"hardly any spectrum has the reporter ions of {label.name}. If they are in MS3 scans, give mzML or .raw"
        )
    return reporters, kit


def _in_one_kit(measured: pd.DataFrame, settings: ReporterSettings) -> pd.DataFrame:
    """For the PSMs of one label: the smallest kit that has the channels of every block's own."""
    seen = [KITS[number] for number in measured["kit"].unique()]
    used = {channel for kit in seen for channel in kit.channels}
    kit = min((kit for kit in KITS if kit.label == seen[0].label), key=lambda kit: len(used - set(kit.channels)))
    values = measured[[f"{channel.name} {kit.has_both_forms}" for channel in kit.channels]].to_numpy(
        np.float32, copy=True
    )
    if settings.impurities:
        path, known = Path(settings.impurities), ~np.isnan(values).any(axis=1)
        values[known] = corrected(values[known], mixing_matrix(read_impurities(path), kit, path))
    described = measured.drop(columns=channels_of(measured)).assign(kit=kit.name)
    return described.assign(**dict(zip(kit.columns, values.T, strict=True)))


def _by_protein(psms: pd.DataFrame, channels: list[str], groups: pd.DataFrame, by_run: bool) -> pd.DataFrame:
    grouped = psms.astype(dict.fromkeys(channels, np.float64)).groupby(["protein_group", *["run"] * by_run])
    sums = grouped[channels].sum(min_count=1)
    sums.insert(0, "peptide_count", grouped["peptide"].nunique())
    sums.insert(0, "psm_count", grouped.size())
    named = groups.loc[~groups["is_decoy"], ["protein_group", "description", "q_value"]]
    return named.merge(sums.reset_index(), on="protein_group")


def _purity(found: Identified, psms: pd.DataFrame) -> Array:
    """Unknown where MS1 does not show the precursor, or the file does not say what was isolated."""
    charge, rows = psms["charge"].to_numpy(), psms["spectrum"].to_numpy()
    mz = psms["mass"].to_numpy() / charge.clip(min=1) + PROTON
    seen = envelopes(found.spectra, rows, mz * (1 + found.search.precursor_offset_ppm * 1e-6), charge)
    known = (seen["intensity"] > 0) & np.isfinite(found.spectra.table["isolation_low"].to_numpy()[rows])
    return seen["share"].where(known).to_numpy()


def _chimeric(found: Identified, psms: pd.DataFrame) -> Array:
    """Whether another peptide is accepted in the same scan. A scan with several precursors is several spectra."""
    table, matches = found.spectra.table, found.matches
    position = table["index"].where(table["index"] >= 0, -1 - np.arange(len(table)))
    scans = table.groupby([table["run"], position], sort=False).ngroup().to_numpy()
    accepted = matches[(matches["q_value"] <= found.settings.fdr) & ~matches["is_decoy"]]
    others = pd.DataFrame({"other": accepted["peptide"].array, "scan": scans[accepted["spectrum"]]})
    pairs = psms[["peptide"]].assign(scan=scans[psms["spectrum"]]).reset_index().merge(others, on="scan")
    return psms.index.isin(pairs["index"][pairs["peptide"] != pairs["other"]])


def _is_shared(psms: pd.DataFrame, groups: pd.DataFrame) -> pd.Series:
    """Whether a second group counts the peptide too, so that its channels are a mixture."""
    sharing = groups["protein_group"][groups["unique_peptide_count"] < groups["peptide_count"]].tolist()
    group_of = {accession: name for name in sharing for accession in name.split(";")}
    lists = psms["proteins"].unique().tolist()
    return psms["proteins"].isin([each for each in lists if len({*map(group_of.get, each.split(";"))} - {None}) > 1])
