"""The features stage: computing each feature plugin's columns.

A plugin does not see the decoy labels unless it declares that it needs them. One that learns is cross-fitted, so that
no peptide's values come from a model that was trained on it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from metasearch.arrays import Array, batches
from metasearch.errors import NotApplicable, PluginError
from metasearch.host.kinds.feature import Columns, Feature, Need, TrainedFeature
from metasearch.host.registry import Registry
from metasearch.model.candidates import Candidates
from metasearch.model.settings import Settings
from metasearch.model.spectra import Spectra
from metasearch.notices import Notify
from metasearch.progress import stop_if_cancelled
from metasearch.rescoring.fairness import PoorMatches
from metasearch.rescoring.folds import BATCH_ROWS, assign_folds, in_threads, sample_by_spectrum
from metasearch.rescoring.quick_model import FEWEST_CONFIDENT, confident_rows, with_quick_model

_MOST_CONFIDENT = 30_000
# More folds leave more matches to train on in each, which matters only while confident matches are few.
_FEW_CONFIDENT, _FOLDS_WHEN_FEW, _FOLDS_WHEN_MANY = 1000, 5, 3
_SURE = 0.8
_LARGEST = 1e30


def chosen_features(registry: Registry, settings: Settings) -> tuple[str, ...]:
    """Return the names of the feature plugins to use: the user's, or else the combiner's, or else the default ones."""
    if settings.features is not None:
        return settings.features
    named = registry.create("combiner", settings.combiner, settings).default_features
    if named is not None:
        return tuple(named)
    return tuple(each.name for each in registry.registrations("feature") if each.item.by_default)


@dataclass(frozen=True)
class FeatureMaker:
    """Adds the feature plugins' columns to candidates, in three rounds.

    Plain features come first, and a quick model is fitted to them. Next come the features that are trained on that
    model's confident matches. The late features, which read its probabilities, come last. The last two kinds also learn
    from `earlier`: the likely matches of earlier passes, with their probabilities.
    """

    plugins: Sequence[Feature | TrainedFeature]
    seed: int
    jobs: int
    notify: Notify
    unfair: set[str] = field(default_factory=set)
    """The names of the columns that have been left out because they tell targets from decoys."""

    @classmethod
    def of(cls, registry: Registry, settings: Settings, jobs: int, notify: Notify) -> "FeatureMaker":
        plugins = [registry.create("feature", name, settings) for name in chosen_features(registry, settings)]
        return cls(plugins, settings.seed, jobs, notify)

    def own_features(self, candidates: Candidates, earlier: Candidates | None = None) -> Candidates:
        """Add the plain and the trained features, which need nothing from other blocks, and the quick model's
        scores."""
        trained = [plugin for plugin in self.plugins if isinstance(plugin, TrainedFeature)]
        early = [plugin for plugin in self.plugins if plugin not in trained + self._late()]
        poor = PoorMatches.among(candidates)
        candidates = with_quick_model(self._add(candidates, early, None, poor), self.seed, self.jobs)
        extended = self._add(candidates, trained, earlier and _sampled(earlier, self.seed), poor)
        if extended.features.shape == candidates.features.shape:
            return extended
        return with_quick_model(extended, self.seed, self.jobs)

    def late_features(self, candidates: Candidates, earlier: Candidates | None = None) -> Candidates:
        """Add the features that read the quick model's probabilities. They may use what the other blocks have found."""
        late = self._late()
        return self._add(candidates, late, earlier, PoorMatches.among(candidates)) if late else candidates

    def _late(self) -> list[Any]:
        return [each for each in self.plugins if not isinstance(each, TrainedFeature) and Need.FIRST_PASS in each.needs]

    def _add(
        self,
        candidates: Candidates,
        plugins: Sequence[Feature | TrainedFeature],
        earlier: Candidates | None,
        poor: PoorMatches,
    ) -> Candidates:
        if not plugins:
            return candidates
        shown, confident = _shown(candidates, earlier)
        usable = self._usable(plugins, shown, confident)

        def compute(plugin: Feature | TrainedFeature) -> dict[str, Array] | NotApplicable:
            try:
                if isinstance(plugin, TrainedFeature):
                    given = _cross_fit(plugin, shown, confident, len(candidates), self.seed, self.jobs)
                else:
                    answer = plugin.compute(shown if Need.LABELS in plugin.needs else shown.without_labels())
                    whole = checked_columns(plugin.name, answer, len(shown))
                    given = {name: values[: len(candidates)] for name, values in whole.items()}
                return _filled(plugin.name, given)
            except NotApplicable as reason:
                return reason
            except (PluginError, MemoryError):
                raise
            except Exception as error:
                stop_if_cancelled()
                raise PluginError(f"the feature '{plugin.name}' failed: {type(error).__name__}: {error}") from error

        # A trained feature runs its own folds in threads.
        lanes = 1 if any(isinstance(plugin, TrainedFeature) for plugin in usable) else self.jobs
        columns = {name: candidates.features[name].to_numpy() for name in candidates.features}
        for plugin, outcome in zip(usable, in_threads(compute, usable, lanes), strict=True):
            if isinstance(outcome, NotApplicable):
                self.notify(f"The feature {plugin.name} is off: {outcome}.")
            else:
                fair = outcome if Need.LABELS in plugin.needs else poor.fair_columns(plugin.name, outcome, self.notify)
                self.unfair.update(outcome.keys() - fair.keys())
                columns |= fair
        return with_columns(candidates, columns)

    def _usable(
        self, plugins: Sequence[Feature | TrainedFeature], shown: Candidates, confident: Array
    ) -> list[Feature | TrainedFeature]:
        lacking: dict[Need, list[str]] = {}
        usable = []
        for plugin in plugins:
            needs = plugin.needs | ({Need.FIRST_PASS} if isinstance(plugin, TrainedFeature) else set())
            missing = next((need for need in Need if need in needs and not _is_met(need, shown, confident)), None)
            if missing:
                lacking.setdefault(missing, []).append(plugin.name)
                continue
            usable.append(plugin)
            if Need.LABELS in needs:
                self.notify(
                    f"The feature {plugin.name} sees the target and decoy labels, so the error rate may be higher "
                    "than stated. Measure it with `metasearch audit`."
                )
        for need, names in lacking.items():
            self.notify(f"Features that are off for lack of {need.value}: {', '.join(names)}.")
        return usable


def with_columns(candidates: Candidates, features: Mapping[str, Array]) -> Candidates:
    """Return the candidates with their table of features replaced by these columns."""
    # Copying makes pandas store the columns in one array, which is quick to take rows from. A large table cannot spare
    # the memory.
    table = pd.DataFrame(features, index=candidates.table.index, copy=len(candidates) < BATCH_ROWS)
    return replace(candidates, features=table)


def _sampled(rows: Candidates, seed: int) -> Candidates:
    return rows.take(sample_by_spectrum(rows, np.arange(len(rows)), _MOST_CONFIDENT, seed))


def _shown(candidates: Candidates, earlier: Candidates | None) -> tuple[Candidates, Array]:
    """Return the candidates that feature plugins are given, and the positions of the confident targets among them.

    These are the rows of `candidates` without their features, followed by the rows of `earlier`.
    """
    shown = replace(candidates, features=candidates.features[[]], spectra=_timed(candidates.spectra))
    if "first_pass_score" not in shown.table:
        return shown, np.zeros(0, np.int64)
    confident = confident_rows(shown, shown["first_pass_score"])
    if earlier is not None:
        rows, spectrum = np.unique(earlier["spectrum"], return_inverse=True)
        spectra = Spectra.concatenate([shown.spectra, _timed(earlier.spectra).take(rows)])
        earlier = replace(earlier, table=earlier.table.assign(spectrum=spectrum + len(shown.spectra)))
        earlier = earlier.take(np.argsort(spectrum, kind="stable"))
        shown = Candidates.concatenate([replace(shown, spectra=spectra), earlier])
        confident = np.concatenate([confident, ~earlier["is_decoy"] & (earlier["first_pass_probability"] > _SURE)])
    return shown, np.flatnonzero(confident)


def _timed(spectra: Spectra) -> Spectra:
    """Return the spectra with scan numbers in place of retention times, in the runs that have no times at all."""
    table = spectra.table
    if not (lacking := table["retention_time"].isna() & (table["scan"] >= 0)).any():
        return spectra
    lacking &= ~table["run"].isin(table["run"][table["retention_time"].notna()].unique())
    return replace(spectra, table=table.assign(retention_time=table["retention_time"].mask(lacking, table["scan"])))


def _is_met(need: Need, candidates: Candidates, confident: Array) -> bool:
    match need:
        case Need.PEAKS:
            return bool(len(candidates.spectra.mz))
        case Need.PRECURSORS:
            return bool(np.isfinite(candidates["mass_error"]).any())
        case Need.RETENTION_TIMES:
            return bool(np.isfinite(candidates.per_spectrum("retention_time")).any())
        case Need.FASTA:
            return candidates.proteins is not None and bool(len(candidates.proteins.residues))
        case Need.TWINS:
            return candidates.twins_known
        case Need.FIRST_PASS:
            known = candidates.known_peptides
            return max(len(confident), 0 if known is None else len(known)) >= FEWEST_CONFIDENT
    return True


def _cross_fit(
    plugin: TrainedFeature, candidates: Candidates, confident: Array, own: int, seed: int, jobs: int
) -> dict[str, Array]:
    """Return a trained feature's columns for the first `own` rows, predicting each fold by a model fitted to the
    others."""
    blind = candidates.without_labels()
    confident = sample_by_spectrum(candidates, confident, _MOST_CONFIDENT, seed)
    folds = _FOLDS_WHEN_FEW if len(confident) < _FEW_CONFIDENT else _FOLDS_WHEN_MANY
    fold_of_row = assign_folds(candidates["twin_group"], folds, seed)

    def run(fold: int) -> list[tuple[Array, dict[str, Array]]]:
        others = confident[fold_of_row[confident] != fold]
        if not len(others):
            raise NotApplicable("the confident matches are all of one peptide")
        predict = plugin.fit(blind.take(others), np.random.default_rng([seed, fold]))
        held_out = batches(np.flatnonzero(fold_of_row[:own] == fold), BATCH_ROWS)
        return [(rows, checked_columns(plugin.name, predict(blind.take(rows)), len(rows))) for rows in held_out]

    columns: dict[str, Array] = {}
    for outcome in in_threads(run, range(folds), jobs):
        for rows, given in outcome:
            for name, values in given.items():
                if name not in columns:
                    columns[name] = np.full(own, np.nan, np.float32)
                columns[name][rows] = values
    return columns


def checked_columns(plugin: str, given: Columns, rows: int) -> dict[str, Array]:
    """Return a feature plugin's columns as float32 arrays. Raise PluginError unless each has a number for every row."""
    if not isinstance(given, Mapping | pd.DataFrame):
        raise PluginError(f"the feature '{plugin}' must return a dict of columns, not {type(given).__name__}")
    columns = {}
    for name, column in given.items():
        values = np.asarray(column)
        if values.shape != (rows,) or values.dtype.kind not in "biuf":
            raise PluginError(
                f"the feature '{plugin}' must give {rows:,} numbers in its column '{name}', "
                f"not an array of shape {values.shape} and type {values.dtype}"
            )
        columns[name] = (values.clip(-_LARGEST, _LARGEST) if values.dtype == np.float64 else values).astype(
            np.float32, copy=False
        )
    return columns


def _filled(plugin: str, columns: dict[str, Array]) -> dict[str, Array]:
    """Return the columns under the names `<plugin>:<column>`, with NaN replaced by the median and infinities clipped.

    A column with no finite value is left out. A constant one stays, since it may have another value in another block.
    """
    kept = {}
    for name, values in columns.items():
        usable = np.abs(values) < _LARGEST / 2
        finite = values if usable.all() else values[usable]
        if not len(finite):
            continue
        if len(finite) < len(values):
            values = np.nan_to_num(values, nan=np.median(finite)).clip(finite.min(), finite.max())
        kept[f"{plugin}:{name}"] = values
    return kept
