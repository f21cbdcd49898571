"""Weighing the time that each engine took against the peptides that only it found."""

from collections.abc import Iterable, Mapping

import pandas as pd

from metasearch.notices import Notify

_COSTLY_SECONDS, _COSTLY_SHARE = 10.0, 0.2
_NEGLIGIBLE_SHARE = 0.005
_ENOUGH_PEPTIDES = 200


def peptides_of_one_engine(
    matches: pd.DataFrame, peptides: pd.DataFrame, engines: Iterable[str], fdr: float
) -> dict[str, int]:
    """Count, for each engine, the accepted peptides that no other engine proposed in any of their accepted matches."""
    accepted = _with_i_as_l(peptides[~peptides["is_decoy"] & (peptides["q_value"] <= fdr)])
    targets = _with_i_as_l(matches.loc[~matches["is_decoy"], ["peptide", "q_value", "engines"]])
    targets = targets[targets["peptide"].isin(accepted["peptide"])]
    best = targets.groupby("peptide")["q_value"].transform("min")
    proposers = targets[targets["q_value"] <= best.clip(lower=fdr)].drop_duplicates(["peptide", "engines"])
    alone = proposers.drop_duplicates("peptide", keep=False)["engines"].value_counts()
    return {name: int(alone.get(name, 0)) for name in engines}


def suggest_leaving_out(seconds: Mapping[str, float], alone: Mapping[str, int], peptides: int, notify: Notify) -> None:
    """Tell the user of the engines that took much time and found almost no peptide that the others missed.

    `alone` comes from `peptides_of_one_engine`. The quickest engine is never named, because one must stay even if all
    of them find the same peptides.
    """
    if peptides < _ENOUGH_PEPTIDES or len(seconds) < 2:
        return
    costly = max(_COSTLY_SECONDS, _COSTLY_SHARE * sum(seconds.values()))
    quickest = min(seconds, key=seconds.__getitem__)
    idle = [
        name
        for name, spent in seconds.items()
        if name != quickest and spent >= costly and alone[name] <= _NEGLIGIBLE_SHARE * peptides
    ]
    if idle:
        facts = "; ".join(f"{name} took {seconds[name]:,.0f} s and alone proposed {alone[name]:,}" for name in idle)
        kept = ",".join(name for name in seconds if name not in idle)
        notify(
            f"Of the {peptides:,} accepted peptides, {facts}. To save that time on such data, give --engines {kept}."
        )


def _with_i_as_l(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(peptide=table["peptide"].str.replace("I", "L"))
