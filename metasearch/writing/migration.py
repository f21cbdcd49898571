"""Upgrading results that an earlier version saved. Newer columns are computed from the tables, whose rows stay."""

import pandas as pd

from metasearch.chemistry.naming import ModificationNames
from metasearch.concluding.classes import class_q_values, match_classes
from metasearch.concluding.details import with_details
from metasearch.model.results import FIRST_SEARCH, Results, amended


def with_current_columns(results: Results) -> Results:
    """Return the results with any columns that they lack added, such as `protein_group`, `gene` and `class_q_value`."""
    return _with_classes(_with_groups(results))


def _with_classes(results: Results) -> Results:
    if "class_q_value" in results.psms:
        return results
    both = pd.concat([results.psms, results.coisolated], ignore_index=True)
    ranked = both.sort_values("score", ascending=False, kind="stable")
    classes = match_classes(ranked, ModificationNames(results.modifications), results.settings.search.fixed_mods)
    q = pd.Series(class_q_values(classes.to_numpy(), ranked), ranked.index).sort_index().to_numpy()
    psms, coisolated = (
        results.psms.assign(class_q_value=q[: len(results.psms)]),
        results.coisolated.assign(class_q_value=q[len(results.psms) :]),
    )
    return amended(results, psms=psms, coisolated=coisolated)


def _with_groups(results: Results) -> Results:
    has_groups = all("protein_group" in table for table in (results.psms, results.coisolated, results.peptides))
    if has_groups and "gene" in results.proteins:
        return results
    peptides, proteins, fdr = results.peptides.reset_index(drop=True), results.proteins, results.settings.fdr
    members = proteins["protein_group"].str.split(";").set_axis(proteins["protein_group"]).explode()
    listed = peptides["proteins"].str.split(";").explode()
    pairs = listed.rename("protein").rename_axis("row").reset_index().merge(members.rename("protein").reset_index())
    pairs = pairs.drop_duplicates(["row", "protein_group"])
    pairs["counts"] = ~(peptides["q_value"].to_numpy()[pairs["row"]] > fdr)
    pairs["size"] = pairs.groupby("protein_group")["counts"].transform("sum")
    largest = pairs.sort_values("size", ascending=False, kind="stable").drop_duplicates("row").set_index("row")
    inferred = largest["protein_group"].reindex(peptides.index).fillna(peptides["proteins"]).astype("str")
    by_sequence = dict(zip(_plain(peptides), inferred, strict=True))
    psms, coisolated = (
        table.assign(protein_group=_plain(table).map(by_sequence).fillna("").astype("str"))
        for table in (results.psms, results.coisolated)
    )
    matches = pd.concat([psms, coisolated]).sort_values("score", ascending=False, kind="stable")
    passes = dict(zip(_plain(matches)[::-1], matches["pass"][::-1], strict=True))
    counted = {
        "unique_peptide_count": pairs[pairs["counts"] & ~pairs["row"].duplicated(keep=False)],
        "psm_count": matches[~(matches["q_value"] > fdr)],
    }
    counts = {
        name: rows["protein_group"].value_counts().reindex(proteins["protein_group"], fill_value=0).to_numpy()
        for name, rows in counted.items()
    }
    peptides = peptides.assign(**{"pass": _plain(peptides).map(passes).fillna(FIRST_SEARCH).astype("str")})
    tables = {"peptides": peptides.assign(protein_group=inferred), "proteins": proteins.assign(**counts)}
    return with_details(amended(results, psms=psms, coisolated=coisolated, **tables), respell=False)


def _plain(table: pd.DataFrame) -> pd.Series:
    return table["peptide"].str.replace("I", "L")
