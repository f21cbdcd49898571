"""Checks for features."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.host.kinds.feature import Columns, Feature, Need, TrainedFeature
from metasearch.model.candidates import Candidates
from metasearch.model.evidence import Evidence
from metasearch.model.hits import Hits, Score
from metasearch.model.settings import Settings
from metasearch.notices import Notices
from metasearch.preparing.database.decoys import build_database
from metasearch.rescoring.features import checked_columns
from metasearch.rescoring.merging.merge import merge
from metasearch.rescoring.quick_model import confident_rows, with_quick_model
from metasearch.testing.sample import SEARCH, peptidoforms_of, simulated_sample
from metasearch.testing.verdict import ConformanceError, checking, require

_RIVALS = 6
_ALARM = 1e-6
"""The p-value below which a column is judged to tell wrong targets from decoys. A fair one rarely falls so low."""


def sample_candidates() -> Candidates:
    """Return the candidates that a feature is given for 400 simulated spectra and two engines, for your own tests."""
    return _labelled_candidates().without_labels()


def check_feature(plugin: type[Feature | TrainedFeature] | Feature | TrainedFeature) -> None:
    """Check a feature on simulated candidates, and raise ConformanceError if it fails.

    It must be repeatable, must not depend on the labels or on the order of the rows, and must not tell wrong targets
    from decoys.
    """
    with checking("feature", plugin) as feature:
        require(Need.LABELS not in feature.needs, "asks for the labels")
        labelled, blind = _labelled_candidates(), sample_candidates()
        columns = _computed(feature, blind)
        require(columns, "returns no column")
        _require_same(columns, _computed(feature, blind), "when it is computed twice")
        _require_same(columns, _computed(feature, labelled), "when the labels are present")
        shuffled, origin = _shuffled(blind)
        expected = {name: values[origin] for name, values in columns.items()}
        _require_same(expected, _computed(feature, shuffled), "when the rows and the spectra are in another order")
        _require_fair(columns, labelled)


def _computed(feature: Feature | TrainedFeature, candidates: Candidates) -> dict[str, Array]:
    compute: Callable[[Candidates], Columns]
    try:
        if isinstance(feature, TrainedFeature):
            whole = _labelled_candidates()
            # As in a run, it scores peptides that it did not learn from. Here it also scores those that it did.
            chosen = confident_rows(whole, whole["first_pass_score"]) & (whole["twin_group"] % 4 > 0)
            compute = feature.fit(whole.without_labels().take(chosen), np.random.default_rng(0))
        else:
            compute = feature.compute
        return checked_columns(feature.name, compute(candidates), len(candidates))
    except KeyError as error:
        if "decoy" in str(error):
            raise ConformanceError(f"reads the label {error}, which it is never given") from error
        raise


def _require_same(expected: dict[str, Array], found: dict[str, Array], when: str) -> None:
    require(expected.keys() == found.keys(), f"returns other columns {when}")
    for name, values in expected.items():
        close = np.allclose(values, found[name], rtol=1e-4, atol=1e-5, equal_nan=True)
        require(close, f"gives other values of '{name}' {when}")


def _shuffled(candidates: Candidates) -> tuple[Candidates, Array]:
    """Return the candidates with their spectra and rows shuffled, and the original position of each row.

    The rows are still ordered by spectrum, as features may expect.
    """
    rng = np.random.default_rng(0)
    order = rng.permutation(len(candidates.spectra))
    spectrum = np.argsort(order)[candidates["spectrum"]]
    origin = np.lexsort((rng.random(len(candidates)), spectrum))
    moved = replace(
        candidates, table=candidates.table.assign(spectrum=spectrum), spectra=candidates.spectra.take(order)
    )
    return moved.take(origin), origin


def _require_fair(columns: dict[str, Array], labelled: Candidates) -> None:
    """Require that no column tells decoys from wrong targets, since only then do decoys estimate the error rate.

    The decoy twins of true peptides are left out: they have the mass, the composition and so the retention time of
    something that is in the sample, which no wrong target has.
    """
    from scipy.stats import ks_2samp

    peptide = labelled.table["peptide"]
    true_groups = labelled["twin_group"][peptide.isin(simulated_sample().peptides.sequences())]
    wrong = ~np.isin(labelled["twin_group"], true_groups) & ~peptide.duplicated().to_numpy()
    for name, values in columns.items():
        values = np.nan_to_num(values, nan=-np.inf)
        test = ks_2samp(values[wrong & labelled["is_decoy"]], values[wrong & ~labelled["is_decoy"]], method="asymp")
        require(
            test.pvalue > _ALARM, f"tells wrong targets from decoys in '{name}', which would falsify the error rate"
        )


@cache
def _labelled_candidates() -> Candidates:
    sample, rng = simulated_sample(), np.random.default_rng(1)
    # With so few proteins, only a wide precursor tolerance gives each spectrum competing wrong candidates.
    settings = Settings.model_validate({"search": dict(SEARCH) | {"precursor_tol": "10Da"}})
    notify = Notices(quiet=True)
    database = build_database(sample.proteins, settings, notify)
    forms, _ = peptidoforms_of(database.proteins, rng)
    by_mass = np.argsort(forms.masses(), kind="stable")
    nearest = np.searchsorted(forms.masses()[by_mass], sample.peptides.masses())
    spectrum = np.repeat(np.arange(len(nearest)), _RIVALS)
    rivals = by_mass[(nearest[spectrum] + rng.integers(-8, 8, len(spectrum))).clip(0, len(forms) - 1)]
    wrong = pd.DataFrame({"spectrum": spectrum, "peptidoform": forms.take(rivals).proforma(), "merit": 0.0})
    right = pd.DataFrame({"spectrum": np.arange(len(nearest)), "peptidoform": sample.peptides.proforma(), "merit": 5.0})
    pool = pd.concat([right[sample.findable], wrong], ignore_index=True).drop_duplicates(["spectrum", "peptidoform"])
    hits = {}
    for engine in "first", "second":
        table = pool.assign(score=pool["merit"] + rng.normal(size=len(pool)), charge=sample.charges[pool["spectrum"]])
        table["rank"] = table.groupby("spectrum")["score"].rank(method="first", ascending=False).astype(int)
        hits[engine] = Hits(table[table["rank"] <= SEARCH.ranks].reset_index(drop=True), (Score("score"),))
    evidence = Evidence(spectra=sample.spectra, hits=hits, database=database, search=settings.search)
    return with_quick_model(merge(evidence, settings, notify).candidates, settings.seed, 1)
