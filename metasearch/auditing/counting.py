"""Counting the entrapment hits among the accepted targets, and estimating the number of errors from them.

Each table has `accepted` (the number of accepted targets), `entrapped` (those of them that are entrapment peptides, and
so cannot be right), `decoys` (the decoys that pass the same threshold), `errors` (the estimated number of wrong
targets) and `variance` (of that number). All five can be summed over seeds and runs.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metasearch.chemistry.naming import ModificationNames
from metasearch.chemistry.peptides import Peptides
from metasearch.concluding.classes import match_classes
from metasearch.model.proteins import Proteins
from metasearch.model.results import Results
from metasearch.model.settings import Settings
from metasearch.preparing.database.entrapment import SUFFIX
from metasearch.preparing.database.mapping import locate

COUNTS = ["accepted", "entrapped", "decoys", "errors", "variance"]


@dataclass(frozen=True)
class Trials:
    """The counts of an audit, from one search for each seed."""

    counts: pd.DataFrame
    """A row for each seed, level (PSMs, peptides or proteins) and claimed_fdr."""
    by_pass: pd.DataFrame
    """A row for each seed, pass, level and claimed_fdr."""
    by_part: pd.DataFrame
    """A row for each seed, part (a class of matches, or a run), level and claimed_fdr."""
    settings: Settings

    @classmethod
    def concatenate(cls, trials: Sequence["Trials"]) -> "Trials":
        counts, by_pass, by_part = (
            pd.concat([getattr(each, name) for each in trials], ignore_index=True)
            for name in ("counts", "by_pass", "by_part")
        )
        return cls(counts, by_pass, by_part, trials[0].settings)


def count_entrapped(results: Results, originals: Proteins, rates: tuple[float, ...]) -> pd.DataFrame:
    """Return the counts for peptides and for PSMs at each claimed rate. `originals` are the proteins before
    entrapment."""
    levels = _judged(results, originals, max(rates))
    rows = [(level, rate, *_counted(table, rate)) for level, table in levels.items() for rate in rates]
    return pd.DataFrame(rows, columns=["level", "claimed_fdr", *COUNTS])


def count_by_pass(results: Results, originals: Proteins, rates: tuple[float, ...]) -> pd.DataFrame:
    """Return the counts of `count_entrapped`, split by pass. A peptide belongs to the pass of its best match."""
    rows = [
        (name, level, rate, *_counted(table[table["pass"] == name], rate))
        for level, table in _judged(results, originals, max(rates)).items()
        for name in results.matches["pass"].unique()
        for rate in rates
    ]
    return pd.DataFrame(rows, columns=["pass", "level", "claimed_fdr", *COUNTS])


def count_by_part(results: Results, originals: Proteins, rates: tuple[float, ...]) -> pd.DataFrame:
    """Return the counts for the PSMs of each class, by their `class_q_value`, and for the peptides of each run."""
    matches = results.matches[results.matches[["q_value", "class_q_value"]].min(axis=1) <= max(rates)]
    (matches,) = _with_entrapped(originals, matches)
    classes = match_classes(matches, ModificationNames(results.modifications), results.settings.search.fixed_mods)
    parts = [
        (f"class {name}", "psms", own.assign(q_value=own["class_q_value"])) for name, own in matches.groupby(classes)
    ]
    if matches["run"].nunique() > 1:
        of_peptide = matches["peptide"].map(results.peptides.drop_duplicates("peptide").set_index("peptide")["q_value"])
        both = matches.assign(q_value=np.fmax(matches["q_value"], of_peptide)).drop_duplicates(["run", "peptide"])
        parts += [(f"run {name}", "peptides", own) for name, own in both.groupby("run")]
    rows = [(name, level, rate, *_counted(table, rate)) for name, level, table in parts for rate in rates]
    return pd.DataFrame(rows, columns=["part", "level", "claimed_fdr", *COUNTS])


def count_entrapped_groups(proteins: pd.DataFrame, originals: Proteins, rates: tuple[float, ...]) -> pd.DataFrame:
    """Return the counts for protein groups at each claimed rate.

    `proteins` must be sorted best first, and come from a database in which each protein's entrapment copy is a separate
    protein.

    A protein that is in the sample cannot be wrong, so doubling the entrapped groups would overstate the error. An
    absent protein and its copy are equally likely to be accepted. So a copy that is accepted alone implies one wrong
    original, and a copy that beats its accepted original implies two (that pair, and a pair in the other order).
    """
    copies = set(originals.accessions + SUFFIX)
    rows = []
    for rate in rates:
        passing = proteins[proteins["q_value"] <= rate]
        groups = [group.split(";") for group in passing["protein_group"][~passing["is_decoy"]]]
        place = {accession: row for row, group in enumerate(groups) for accession in group}
        weights = []
        for row, group in enumerate(groups):
            if copies.issuperset(group):
                rival = min((place[own] for copy in group if (own := copy.removesuffix(SUFFIX)) in place), default=None)
                weights.append(2 if rival is None else 3 if rival > row else 1)
        counts = len(groups), len(weights), len(passing) - len(groups), sum(weights), sum(np.square(weights), 0.0)
        rows.append(("proteins", rate, *counts))
    return pd.DataFrame(rows, columns=["level", "claimed_fdr", *COUNTS])


def _judged(results: Results, originals: Proteins, loosest: float) -> dict[str, pd.DataFrame]:
    columns = ["peptide", "is_decoy", "q_value"]
    psms = results.matches.loc[results.matches["q_value"] <= loosest, [*columns, "pass"]]
    peptides = results.peptides.loc[results.peptides["q_value"] <= loosest, columns]
    best = results.matches.drop_duplicates("peptide").set_index("peptide")["pass"]
    peptides, psms = _with_entrapped(originals, peptides.assign(**{"pass": peptides["peptide"].map(best)}), psms)
    return {"peptides": peptides, "psms": psms}


def _with_entrapped(originals: Proteins, *tables: pd.DataFrame) -> list[pd.DataFrame]:
    """Add the column `entrapped` to each table. It is true for a target peptide that is in no original protein.

    That includes a peptide that spans the joint between a protein and its entrapment copy.
    """
    sequences = pd.concat([table["peptide"] for table in tables]).drop_duplicates()
    genuine = sequences.take(locate(Peptides.parse(sequences), originals).peptide)
    return [table.assign(entrapped=~table["is_decoy"] & ~table["peptide"].isin(genuine)) for table in tables]


def _counted(table: pd.DataFrame, rate: float) -> tuple[int, int, int, int, float]:
    """Return the five `COUNTS` for the rows that pass at this rate.

    A wrong match is as likely to be an original peptide as an entrapment one, so each entrapment hit implies two
    errors.
    """
    passing = table[table["q_value"] <= rate]
    decoys, entrapped = int(passing["is_decoy"].sum()), int(passing["entrapped"].sum())
    # The spectra of one peptide are all right or all wrong together, which raises the variance of the count.
    repeats = passing["peptide"][passing["is_decoy"] | passing["entrapped"]].value_counts()
    together = (repeats**2).sum() / max(repeats.sum(), 1)
    return len(passing) - decoys, entrapped, decoys, 2 * entrapped, round(4.0 * entrapped * together, 2)
