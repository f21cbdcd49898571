"""The outcome of a run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.modification import Modification
from metasearch.model import result_blocks
from metasearch.model.places import Places
from metasearch.model.proteins import Proteins
from metasearch.model.result_blocks import HeldBlock, ResultBlock
from metasearch.model.run_settings import search_with
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.model.spectra import Spectra, SpectrumFile

FIRST_SEARCH = "first"
"""The name of the first search in the column `pass`."""
_LOOSEST_LISTED, _FEWEST_LISTED = 0.05, 100

Value = TypeVar("Value")


@dataclass(frozen=True)
class Deferred:
    """A placeholder for an attribute of `Results`. `load` is called when the attribute is first read."""

    load: Callable[[], Any]


class _LoadedWhenAsked(Generic[Value]):
    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, results: object, owner: type) -> Value:
        if results is None:
            raise AttributeError(self._name)  # which tells a dataclass that there is no default
        if isinstance(value := vars(results).get(self._name), Deferred):
            value = vars(results)[self._name] = value.load()
        return value  # type: ignore[return-value]

    def __set__(self, results: object, value: Value | Deferred) -> None:
        vars(results)[self._name] = value


@dataclass(frozen=True, kw_only=True, repr=False)
class Results:
    """The matches, peptides and protein groups that a search found, with its settings and its summary.

    `psms`, `peptides` and `proteins` are sorted best first, and include poor matches and decoys. Filter them by
    `q_value` and `is_decoy` before use. If the search had no decoys, `q_value`, `pep` and `probability` are NaN, and
    `score` counts the engines' votes.

    In a large experiment `candidates`, `features` and `spectra` are on disk, and reading one of these attributes loads
    all of it. `blocks` and the methods that end in `_at` load only a part.
    """

    psms: pd.DataFrame
    """The best match of each spectrum. The columns are run, spectrum_id, charge, peptide, peptidoform, proteins,
    is_decoy, score, q_value, pep, engines, votes, scan, retention_time, precursor_mz, mass, mass_error_ppm,
    isotope_error, pass, protein_group; `candidate`, a row of `candidates`; and `spectrum_row`, a row of `spectra`."""
    peptides: pd.DataFrame
    """A row for each peptide. The columns are peptide, proteins, is_decoy, score, q_value, pep, psm_count, pass,
    protein_group (the one that it is inferred to come from), start, end, before, after (in that group's first protein),
    gene and is_contaminant."""
    proteins: pd.DataFrame
    """A row for each protein group. The columns are protein_group, is_decoy, score, probability, q_value, pep,
    peptide_count, coverage (0 to 1), description, unique_peptide_count, psm_count, gene, is_contaminant, length and
    mass."""
    summary: dict[str, Any]
    settings: Settings
    """The settings that were used, including the inferred ones. Given as a profile, they repeat the run."""
    candidates: _LoadedWhenAsked[pd.DataFrame] = _LoadedWhenAsked()
    """Every candidate match, whether it won or not. The columns are spectrum (a row of `spectra`), charge, peptide,
    peptidoform, proteins, is_decoy, score and mass, then `<engine>:rank`, `<engine>:<score>` and `<engine>:q_value`.
    The last is the q-value by that engine alone, and is NaN unless the candidate is that engine's best for the
    spectrum."""
    features: _LoadedWhenAsked[pd.DataFrame] = _LoadedWhenAsked()
    """The feature values that the learner saw, with a row for each row of `candidates`."""
    spectra: _LoadedWhenAsked[Spectra] = _LoadedWhenAsked()
    sequences: Proteins | None
    """The proteins that `psms` names, including decoys. It is None without a FASTA file."""
    files: Mapping[str, bytes] = field(default_factory=dict)
    """The contents of the extra files that the combiner and the passes made, by file name."""
    coisolated: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The matches of co-isolated peptides, whose precursor is not the one that the spectrum's file states. The columns
    are those of `psms`, but `charge` and `precursor_mz` are the peptide's own."""

    # These two are derived from the rest, so they are not fields. `dataclasses.replace` drops them, and saving computes
    # them again.
    sites = _LoadedWhenAsked[pd.DataFrame | None]()
    """A row for each variable modification of each listed match: the columns of sites.tsv, and `candidate`."""
    quantities = _LoadedWhenAsked[Mapping[str, pd.DataFrame] | None]()
    """The quantifiers' tables, by name."""

    def __post_init__(self) -> None:
        for name in "psms", "coisolated":
            table = getattr(self, name)
            if name == "coisolated" and table.empty:
                table = self.psms.iloc[:0]
            if "pass" not in table:
                table = table.assign(**{"pass": pd.Series(FIRST_SEARCH, table.index, "str")})
            # Recompute `spectrum_row` if the candidates are in memory, since a script may have changed either table.
            if (
                isinstance(held := vars(self)["candidates"], pd.DataFrame)
                and "spectrum" in held
                and "candidate" in table
            ):
                table = table.assign(spectrum_row=held["spectrum"].to_numpy()[table["candidate"].to_numpy(np.int64)])
            object.__setattr__(self, name, table)

    def __getstate__(self) -> dict[str, Any]:
        """Load everything for pickling, because a pickle may outlive the files that the large tables are in."""
        return {name: getattr(self, name) for name in (*(each.name for each in fields(self)), "sites", "quantities")}

    def __repr__(self) -> str:
        return f"<Results: {len(self.psms):,} PSMs, {len(self.peptides):,} peptides, {len(self.proteins):,} groups>"

    @cached_property
    def matches(self) -> pd.DataFrame:
        """`psms` and `coisolated` together, best first. A spectrum may have several rows."""
        if self.coisolated.empty:
            return self.psms
        both = pd.concat([self.psms, self.coisolated], ignore_index=True)
        order = _order_of_matches(self)
        for name in both:  # sorting the whole table would need room for a second one
            both[name] = both[name].array.take(order)
        return both

    @property
    def modifications(self) -> tuple[Modification, ...]:
        """Every modification that was searched for, in any run or pass: the fixed ones, then the variable ones."""
        searches = [self.settings.search, *self._searches.values()]
        fixed = (mod for search in searches for mod in search.fixed_mods)
        variable = (mod for search in searches for mod in search.variable_mods)
        return tuple(dict.fromkeys([*fixed, *variable, *added_by_passes(self)]))

    def search_of(self, run: str) -> SearchSettings:
        """Return the settings that this run was searched with."""
        return self._searches.get(run, self.settings.search)

    @cached_property
    def places(self) -> Places:
        """An object that finds the positions of peptides in the proteins of `sequences`."""
        return Places(self.sequences, [self.settings.search, *self._searches.values()])

    @cached_property
    def _searches(self) -> dict[str, SearchSettings]:
        return {run: search_with([run], self.settings) for run in self.settings.runs}

    @cached_property
    def blocks(self) -> Sequence[ResultBlock]:
        """`spectra`, `candidates` and `features` in parts of bounded size."""
        held = self.spectra, self.candidates, self.features
        return [HeldBlock(np.arange(len(self.spectra)), range(len(self.candidates)), held)]

    @cached_property
    def spectrum_files(self) -> Mapping[str, SpectrumFile]:
        """The source file of each run, by the run's name. It equals `spectra.files`, but does not load the spectra."""
        return self.spectra.files

    @cached_property
    def run_sizes(self) -> Mapping[str, int]:
        """The number of spectra in each run, including the runs that have none."""
        sizes = self.spectra.table.groupby("run", sort=False).size()
        return {run: int(sizes.get(run, 0)) for run in self.summary["runs"]}

    @cached_property
    def has_peaks(self) -> bool:
        """Whether the spectra have peaks. It is false for results that were combined without their spectra."""
        return bool(len(self.spectra.mz))

    def spectra_at(self, rows: Array, peaks: bool = True) -> Spectra:
        """Return `spectra.take(rows)` without MS1 and MS3 data. If `peaks` is false, only their table is filled."""
        return result_blocks.spectra_at(self.blocks, np.asarray(rows), peaks)

    def candidates_at(self, rows: Array) -> pd.DataFrame:
        """Return `candidates.loc[rows]`, loading only the blocks that have those rows."""
        return result_blocks.rows_at(self.blocks, np.asarray(rows), lambda block: block.candidates())

    def features_at(self, rows: Array) -> pd.DataFrame:
        """Return `features.loc[rows]`, loading only the blocks that have those rows. Columns that they lack are left
        out."""
        return result_blocks.rows_at(self.blocks, np.asarray(rows), lambda block: block.features())


def is_coisolated(results: Results) -> Array:
    """For each row of `results.matches`, whether it comes from `coisolated`."""
    return _order_of_matches(results) >= len(results.psms)


def _order_of_matches(results: Results) -> Array:
    return np.argsort(-np.concatenate([results.psms["score"], results.coisolated["score"]]), kind="stable")


def amended(results: Results, **attributes: Any) -> Results:
    """Return a copy of the results with these attributes changed.

    Unlike `dataclasses.replace`, it loads nothing from disk, and keeps the sites, quantities and cached properties.
    """
    copied = object.__new__(Results)
    vars(copied).update(vars(results) | attributes)
    if attributes.keys() & {"psms", "coisolated"}:
        vars(copied).pop("matches", None)
    return copied


def added_by_passes(results: Results) -> tuple[Modification, ...]:
    """Return the modifications that the later passes searched for, and those that site localisation added to
    matches."""
    passes = [*results.summary.get("passes", {}).values(), results.summary.get("forms", {})]
    return tuple(Modification.parse(text) for each in passes for text in each.get("modifications", ()))


def listed_rows(table: pd.DataFrame, fdr: float) -> Array:
    """Return the positions of the targets worth showing: those up to 5% FDR (or `fdr` if higher), and at least a
    hundred."""
    is_target = ~table["is_decoy"].to_numpy(np.bool_)
    passing = np.flatnonzero(is_target & ~(table["q_value"] > max(fdr, _LOOSEST_LISTED)))
    return passing if len(passing) >= _FEWEST_LISTED else np.flatnonzero(is_target)[:_FEWEST_LISTED]


def leading_proteins(results: Results, most: int = 5) -> pd.DataFrame:
    """Return the accepted protein groups that have the most PSMs.

    If no group is accepted, those with more than two peptides that score above every decoy are used instead.
    """
    groups = results.proteins
    leading = groups[(groups["q_value"] <= results.settings.fdr) & ~groups["is_decoy"]]
    if leading.empty:
        leading = groups[~groups["is_decoy"].cummax() & (groups["peptide_count"] > 2) & groups["q_value"].notna()]
    return leading.sort_values("psm_count", ascending=False, kind="stable").head(most)


@dataclass(frozen=True)
class LargeTables:
    """The `candidates`, `features` and `spectra` of results, in the blocks in which they are stored."""

    blocks: Sequence[ResultBlock]
    files: Mapping[str, SpectrumFile]
    run_sizes: Mapping[str, int]
    has_peaks: bool

    def in_results(self, **others: Any) -> Results:
        """Return a `Results` that has these tables, and the `others` as its remaining fields.

        Several blocks stay on disk until a table is asked for. A single block is loaded now, so that the results of a
        small experiment can be edited in place and do not depend on any file.
        """
        loaders = {name: getattr(self, name) for name in ("candidates", "features", "spectra")}
        if len(self.blocks) == 1:
            return Results(**others, **{name: load() for name, load in loaders.items()})
        deferred: dict[str, Any] = {name: Deferred(load) for name, load in loaders.items()}
        described = {"spectrum_files": self.files, "run_sizes": self.run_sizes, "has_peaks": self.has_peaks}
        return amended(Results(**others, **deferred), blocks=self.blocks, **described)

    def candidates(self) -> pd.DataFrame:
        return pd.concat([block.candidates() for block in self.blocks], ignore_index=True)

    def features(self) -> pd.DataFrame:
        return pd.concat([block.features() for block in self.blocks], ignore_index=True)

    def spectra(self) -> Spectra:
        rows = np.concatenate([block.spectrum_rows for block in self.blocks])
        spectra = Spectra.concatenate([block.spectra() for block in self.blocks]).in_order_of(rows)
        return replace(spectra, files=self.files)
