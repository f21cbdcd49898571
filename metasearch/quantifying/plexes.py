"""Joining the plexes of an isobaric label. Only the channels of one plex can be compared as they are measured."""

import numpy as np
import pandas as pd

from metasearch.arrays import Array


def references(channels: pd.DataFrame) -> pd.Series:
    """`channels` has plex, sample and reference. Those that join the plexes: the marked ones, or else the samples that
    are in every plex. None at all, if a plex would be left without."""
    plexes = channels["plex"].nunique()
    in_all = channels.groupby("sample")["plex"].transform("nunique") == plexes
    serving = (own for own in (channels["reference"], in_all) if channels["plex"][own].nunique() == plexes)
    return next(serving, pd.Series(False, channels.index))


def joined_by_sample(values: Array, channels: pd.DataFrame) -> pd.DataFrame:
    """`values` are proteins, say, by `channels`. In each plex a protein is scaled so that its reference, or else its
    mean, is the same in all. A plex in whose reference it was not measured is lost, unless it is the only one."""
    logs, plex = pd.DataFrame(np.log2(values).T), channels["plex"].to_numpy()
    serves = references(channels).to_numpy()
    serves = serves if serves.any() else ~serves
    levels = logs[serves].groupby(plex[serves]).mean()
    is_alone = logs.notna().groupby(plex).any().sum() == 1
    shifts = (levels - levels.mean()).mask(pd.DataFrame([is_alone] * len(levels), levels.index), 0)
    return np.exp2((logs - shifts.loc[plex].to_numpy()).groupby(channels["sample"].to_numpy(), sort=False).mean()).T
