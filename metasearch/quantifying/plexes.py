"""Putting the plexes of an isobaric label on one scale. As measured, only the channels of one plex are comparable."""

import numpy as np
import pandas as pd

from metasearch.arrays import Array


def references(channels: pd.DataFrame) -> pd.Series:
    """Return whether each channel is a reference (bridge) channel, through which the plexes are joined.

    `channels` has the columns plex, sample and reference. The references are the channels that are marked as such, or
    else those whose sample is in every plex. If neither gives every plex a reference, no channel is one.
    """
    plexes = channels["plex"].nunique()
    in_all = channels.groupby("sample")["plex"].transform("nunique") == plexes
    serving = (own for own in (channels["reference"], in_all) if channels["plex"][own].nunique() == plexes)
    return next(serving, pd.Series(False, channels.index))


def joined_by_sample(values: Array, channels: pd.DataFrame) -> pd.DataFrame:
    """Return the amounts of all plexes on one scale, with a column for each sample.

    `values` has a row for each protein (or peptide, or site) and a column for each row of `channels`. In each plex a
    protein is scaled so that its reference, or its mean if there are no references, is the same in all plexes. Its
    values in a plex whose reference lacks it become NaN, unless that is the only plex in which it was measured.
    """
    logs, plex = pd.DataFrame(np.log2(values).T), channels["plex"].to_numpy()
    serves = references(channels).to_numpy()
    serves = serves if serves.any() else ~serves
    levels = logs[serves].groupby(plex[serves]).mean()
    is_alone = logs.notna().groupby(plex).any().sum() == 1
    shifts = (levels - levels.mean()).mask(pd.DataFrame([is_alone] * len(levels), levels.index), 0)
    return np.exp2((logs - shifts.loc[plex].to_numpy()).groupby(channels["sample"].to_numpy(), sort=False).mean()).T
