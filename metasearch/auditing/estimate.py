"""From counts of entrapment hits to an estimate of the true error rate, and a verdict."""

import numpy as np
import pandas as pd

from metasearch.auditing.counting import COUNTS

CLAIMED_RATES = (0.01, 0.02, 0.03, 0.05, 0.075, 0.1)
LEVELS = {"peptides": "peptides", "psms": "PSMs", "proteins": "protein groups"}
_STANDARD_ERRORS = 2.0
_LOOSER_FDR = 0.05


def estimate_error(counts: pd.DataFrame) -> pd.DataFrame:
    """Estimate the true error rate for each level and claimed rate, from the counts of all the seeds together.

    If the counts have no column `errors`, each entrapment hit is taken to imply two errors.
    """
    if "errors" not in counts:
        counts = counts.assign(errors=2 * counts["entrapped"], variance=4 * counts["entrapped"])
    table = _pooled(counts, ["level", "claimed_fdr"])
    return _estimated(table, table["claimed_fdr"])


def estimate_by_pass(counts: pd.DataFrame) -> pd.DataFrame:
    """Estimate the true error rate of each pass.

    Only the whole list has a claimed rate, so a pass is compared with `decoy_rate`: (decoys + 1) / targets among its
    own accepted matches.
    """
    keys = ["pass", "level", "claimed_fdr"]
    table = _pooled(counts, keys)
    seeds = (counts["accepted"] > 0).groupby([counts[key] for key in keys], sort=False).sum().to_numpy()
    table["decoy_rate"] = ((table["decoys"] + seeds) / table["accepted"].where(table["accepted"] > 0)).clip(upper=1)
    return _estimated(table, table["decoy_rate"])


def estimate_by_part(counts: pd.DataFrame) -> pd.DataFrame:
    """Estimate the true error rate of each class and run that accepts anything, and compare it with the claimed
    rate."""
    table = _pooled(counts, ["part", "level", "claimed_fdr"]).query("accepted > 0").reset_index(drop=True)
    return _estimated(table, table["claimed_fdr"])


def _pooled(counts: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    return counts.groupby(keys, as_index=False, sort=False)[[name for name in COUNTS if name in counts]].sum()


def _estimated(table: pd.DataFrame, claim: pd.Series) -> pd.DataFrame:
    """Add the estimated error rate, its standard error, its interval and a verdict to a table of summed counts.

    The claimed rate comes from a count of decoys, which is as much a matter of chance as the count of entrapment hits.
    So the interval is Wilson's for the share of entrapment hits among the two counts, two standard errors each way,
    turned into a rate.
    """
    accepted, z = table["accepted"].where(table["accepted"] > 0), _STANDARD_ERRORS
    errors_per_event = (table["variance"] / table["errors"]).fillna(2)
    hits = table["errors"] / errors_per_event
    decoys = claim * accepted / np.maximum(errors_per_event / 2, 1)
    centre, reach = hits + z**2 / 2, z * np.sqrt(hits * decoys / (hits + decoys) + z**2 / 4)
    low, high = (
        (share / (hits + decoys + z**2 - share) * decoys * errors_per_event / accepted).clip(0, 1)
        for share in (centre - reach, centre + reach)
    )
    word = np.select([low > claim, high < 2 * claim], ["inflated", "holds"], "inconclusive")
    return table.drop(columns=["errors", "variance"]).assign(
        estimated_error=(table["errors"] / accepted).clip(upper=1),
        standard_error=np.sqrt(table["variance"] * (1 + hits / decoys)) / accepted,
        low=low,
        high=high,
        verdict=word,
    )


def verdict(estimates: pd.DataFrame, fdr: float) -> tuple[str, str]:
    """Return the verdict as a word (holds, inflated or inconclusive) and a sentence, from the intervals at `fdr` and
    5%.

    Any level can show that the rate is inflated. That it holds is judged on peptides, whose intervals are narrowest.
    """
    judged = estimates[estimates["claimed_fdr"].isin([fdr, _LOOSER_FDR]) & (estimates["accepted"] > 0)]
    if len(inflated := judged[judged["verdict"] == "inflated"]):
        return "inflated", f"The error rate is INFLATED: {_describe(inflated)}."
    peptides = judged[judged["level"] == "peptides"]
    if peptides.empty:
        return "inconclusive", "Inconclusive: too few peptides were accepted to measure the error."
    narrow = peptides["verdict"] == "holds"
    if narrow.all():
        return "holds", f"The error rate holds: {_describe(peptides)}."
    rest = f" Twice the claim is excluded elsewhere: {_describe(peptides[narrow])}." if narrow.any() else ""
    return "inconclusive", (
        f"Inconclusive: {_describe(peptides[~narrow])}, which does not exclude twice the claim. More --repeats would "
        f"narrow the interval.{rest}"
    )


def doubtful_passes(by_pass: pd.DataFrame, fdr: float) -> list[str]:
    """Return a warning for each pass whose peptides have an inflated error rate.

    Passes are checked separately because a small one could be mostly wrong without moving the whole list's error.
    """
    judged = by_pass[(by_pass["level"] == "peptides") & by_pass["claimed_fdr"].isin([fdr, _LOOSER_FDR])]
    return [
        f"At a claimed {row['claimed_fdr'] * 100:g}%, the peptides of the pass '{row['pass']}' have an estimated true "
        f"error of {row['estimated_error']:.1%} ({row['low']:.1%} to {row['high']:.1%}), although its own decoys show "
        f"{row['decoy_rate']:.1%}."
        for _, row in judged[(judged["verdict"] == "inflated") & (by_pass["pass"].nunique() > 1)].iterrows()
    ]


def doubtful_parts(by_part: pd.DataFrame, fdr: float) -> list[str]:
    """Return a warning for each class or run whose error rate is inflated at `fdr`."""
    inflated = by_part[(by_part["verdict"] == "inflated") & (by_part["claimed_fdr"] == fdr)]
    return [f"In the {name}, {_describe(own)}." for name, own in inflated.groupby("part")]


def _describe(rows: pd.DataFrame) -> str:
    return "; ".join(
        f"at a claimed {row.claimed_fdr * 100:g}% the estimated true error of {LEVELS[row.level]} is "
        f"{row.estimated_error:.1%} ({row.low:.1%} to {row.high:.1%})"
        for row in rows.itertuples()
    )
