"""Which imported hits are decoys, and whether those decoys can be trusted to estimate the number of wrong targets."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.peptides import Peptides
from metasearch.errors import InputError
from metasearch.importing.sources import Source
from metasearch.model.database import TARGET, Database
from metasearch.model.hits import Hits
from metasearch.preparing.database.mapping import locate
from metasearch.preparing.database.own_decoys import detect_decoy_tag

_FEWEST_TO_EXPECT_A_DECOY = 20
_FEWEST_SHARED = 5
_FAR_FEWER = 0.2
_NEARLY_ALL = 0.9
_SHORT_LENGTHS = (5, 6, 7)
_STANDARD_ERRORS = 3


def label_decoys(sources: Sequence[Source], database: Database, tag: str | None) -> list[Array]:
    """Return, for each result file, whether each of its hits is a decoy.

    A hit is a decoy if its file says so or is a decoy search, if all its proteins carry the decoy tag, or if its
    sequence is only in decoy proteins of the database.
    """
    lists = [pd.factorize(source.result.table["proteins"].fillna("")) for source in sources]
    accessions = {accession for _, distinct in lists for joined in distinct.tolist() for accession in joined.split(";")}
    found = detect_decoy_tag(sorted(accessions), tag)
    if tag and not found and not (database.kind != TARGET).any():
        raise InputError(f"no protein in the results begins or ends with the decoy tag '{tag}'")
    marked = {accession for accession in accessions if found and found.marks(accession)}
    labels = []
    for source, (codes, distinct) in zip(sources, lists, strict=True):
        table = source.result.table
        stated = table["is_decoy"].fillna(False).to_numpy(bool) if "is_decoy" in table else np.zeros(len(table), bool)
        is_decoy = (
            stated | np.array([marked.issuperset(joined.split(";")) for joined in distinct.tolist()], bool)[codes]
        )
        if (database.kind != TARGET).any():
            in_targets, in_decoys = presence(table["peptidoform"], database)
            is_decoy |= in_decoys & ~in_targets
        labels.append(is_decoy | source.is_decoy_search)
    return labels


def presence(peptidoforms: pd.Series, database: Database) -> tuple[Array, Array]:
    """Return two boolean arrays: whether each peptide occurs in a target protein, and whether it occurs in a decoy."""
    codes, distinct = pd.factorize(peptidoforms)
    found = locate(Peptides.parse(distinct), database.proteins)
    is_target = database.kind[found.protein] == TARGET
    return np.isin(codes, found.peptide[is_target]), np.isin(codes, found.peptide[~is_target])


def fault_with_decoys(hits: Mapping[str, Hits], run_of_spectrum: pd.Categorical) -> str | None:
    """Return a message that says why these decoys cannot give an error rate, or None if they can.

    Every engine must have searched the same decoys, on every run. Otherwise a learner would tell targets from decoys by
    which engines proposed them.
    """
    answering = {name: own for name, own in hits.items() if len(own.table)}
    lacking = [name for name, own in answering.items() if not own.table["is_decoy"].any()]
    if len(lacking) == len(answering):
        return "The results hold no decoys. Give the decoy searches with --decoy, or name their tag with --decoy-tag"
    if lacking:
        return f"There are no decoys from {', '.join(lacking)}. Add them with --decoy, or leave those results out"
    runs = {name: run_of_spectrum.take(own.table["spectrum"]) for name, own in answering.items()}
    for name, own in answering.items():
        by_run = own.table["is_decoy"].groupby(runs[name], observed=True).agg(["any", "size"])
        if len(bare := by_run.index[~by_run["any"] & (by_run["size"] >= _FEWEST_TO_EXPECT_A_DECOY)]):
            return f"There are no decoys from {name} for the run {bare[0]}. Add them with --decoy"
    poor = {name: _poor_hits(own) for name, own in answering.items()} if len(answering) > 1 else {}
    for one, other in combinations(poor, 2):
        if set(runs[one].unique()).isdisjoint(runs[other].unique()):
            continue  # Engines that have no run in common never share a model, so their decoys may differ.
        shared = [len(targets & others) for targets, others in zip(poor[one], poor[other], strict=True)]
        chances = [max(min(len(a), len(b)), 1) for a, b in zip(poor[one], poor[other], strict=True)]
        expected = shared[0] / chances[0] * chances[1]
        if min(shared[0], expected) >= _FEWEST_SHARED and shared[1] < _FAR_FEWER * expected:
            return (
                f"{one} and {other} seem to have searched different decoys: they share {shared[0]:,} poor target "
                f"peptides but {shared[1]:,} decoys. Search one target-decoy FASTA with both, or combine one at a time"
            )
    return None


def _poor_hits(hits: Hits) -> tuple[set[str], set[str]]:
    """Return two sets of sequences: the targets that score no better than the decoys do, and the decoys."""
    main, is_decoy = hits.scores[0].oriented(hits.table[hits.scores[0].name].to_numpy()), hits.table["is_decoy"]
    sequences = Peptides.parse(hits.table["peptidoform"]).sequences().str.replace("I", "L")
    best = pd.Series(main).groupby(sequences).max()
    decoys = set(sequences[is_decoy.to_numpy()])
    poor = best.index[best <= best[best.index.isin(decoys)].quantile(0.9)]
    return set(poor) - decoys, decoys


def shortage_of_decoys(hits: Mapping[str, Hits], database: Database) -> str | None:
    """Return a warning if short peptides have too few decoys, and otherwise None.

    That happens when the shuffled or reversed forms of short peptides are targets too.
    """
    for name, own in hits.items():
        if own.table.empty:
            continue
        table = own.table.assign(main=own.scores[0].oriented(own.table[own.scores[0].name].to_numpy()))
        table = table.groupby(["peptidoform", "is_decoy"], as_index=False)["main"].max()
        table["sequence"] = Peptides.parse(table["peptidoform"]).sequences().str.replace("I", "L")
        table = table.sort_values("main").drop_duplicates(["sequence", "is_decoy"], keep="last")
        is_target = table["sequence"].isin(table["sequence"][~table["is_decoy"]])
        if len(database.proteins):
            is_target |= presence(table["sequence"], database)[0]
        table = table[~(table["is_decoy"] & is_target)]
        length, is_decoy = table["sequence"].str.len(), table["is_decoy"]
        # Below the decoys' median for its length, a target is nearly always wrong.
        poor = table["main"] <= length.map(table["main"][is_decoy].groupby(length[is_decoy]).median()).fillna(np.inf)
        long = is_decoy[poor & (length > max(_SHORT_LENGTHS))]
        for longest in reversed(_SHORT_LENGTHS):
            short = is_decoy[poor & (length == longest if longest > min(_SHORT_LENGTHS) else length <= longest)]
            if _has_fewer_decoys(short, long):
                return (
                    f"Among the poor matches of {name}, peptides of {longest} residues have {short.sum():,} decoys for "
                    f"{(~short).sum():,} targets, so the error rate of short peptides is understated. Search again "
                    f"with peptides of at least {longest + 1} residues, or let `metasearch run` make the decoys."
                )
    return None


def _has_fewer_decoys(labels: pd.Series, usual: pd.Series) -> bool:
    if labels.empty or usual.empty or labels.sum() >= _NEARLY_ALL * (~labels).sum():
        return False
    return bool(usual.mean() - labels.mean() > _STANDARD_ERRORS * np.sqrt(0.25 / len(labels) + 0.25 / len(usual)))


def require_same_decoys(name: str, hits: Hits, database: Database) -> None:
    """Raise InputError unless the imported hits have decoys, and nearly all of those are in `database`.

    This is required of hits that are to be combined with those of our own search of `database`.
    """
    decoys = hits.table["peptidoform"][hits.table["is_decoy"]]
    ours = np.logical_or(*presence(decoys, database)).sum()
    if len(hits.table) and (not len(decoys) or ours < _NEARLY_ALL * len(decoys)):
        problem = (
            f"only {ours:,} of its {len(decoys):,} decoy hits are among this run's"
            if len(decoys)
            else "it has no decoys"
        )
        raise InputError(
            f"the results of {name} cannot go beside the other engines: {problem}, so agreement between engines would "
            "favour targets and understate the error rate. Search one target-decoy FASTA everywhere, and give it "
            "here with --fasta and `--decoys fasta`"
        )
