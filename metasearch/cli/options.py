"""The flags that several commands share, and how they become settings."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from metasearch.cli.amounts import gigabytes, seconds
from metasearch.errors import InputError

if TYPE_CHECKING:
    from metasearch.model.resources import Resources

SpectraArgument = Annotated[list[Path], Argument(help="Spectrum files: MGF, mzML, mzXML and more, gzipped or not.")]
FastaOption = Annotated[list[Path], Option("--fasta", help="Protein sequences. Repeat for several files.")]
OutputOption = Annotated[Path, Option("--output", "-o", help="The folder for the results.")]
OverwriteOption = Annotated[bool, Option("--overwrite", help="Replace earlier results.")]
PluginOption = Annotated[list[Path] | None, Option("--plugin", help="Load a single-file plugin. Repeatable.")]


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a dataclass of flags as one parameter. Typer sees the dataclass's fields."""
    parameters = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {each.name: each.annotation for each in parameters if is_dataclass(each.annotation)}
    flat = []
    for parameter in parameters:
        group = groups.get(parameter.name)
        members = inspect.signature(group).parameters.values() if group else [parameter]
        flat += [member.replace(kind=inspect.Parameter.KEYWORD_ONLY) for member in members]

    @functools.wraps(command)
    def regrouped(**values: Any) -> None:
        built = {name: group(**{f.name: values.pop(f.name) for f in fields(group)}) for name, group in groups.items()}
        command(**values, **built)

    regrouped.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    regrouped.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return regrouped


def split_names(text: str | None) -> list[str] | None:
    """Split a flag's value at commas, semicolons and spaces into distinct names. Return None if it was not given."""
    if text is None:
        return None
    names = (name.strip("'\"") for name in re.split(r"[,;\s]+", text))
    return list(dict.fromkeys(filter(None, names)))


def _names_or_none(text: str | None) -> list[str] | None:
    names = split_names(text)
    return names and [name for name in names if name.lower() != "none"]


@dataclass(frozen=True)
class ProfileFlags:
    profile: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE", help="Ready-made settings, such as tmt, phospho, silac or hla. Flags override them."
        ),
    ] = None
    set_: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Any profile key, as in search.ranks=10.")
    ] = None
    plugin: PluginOption = None
    seed: Annotated[int | None, Option(help="Seeds the decoys and the learning.  [default: 1]")] = None

    def overrides(self) -> dict[str, Any]:
        return {"seed": self.seed} | dict(_assignment(text) for text in self.set_ or ())


@dataclass(frozen=True)
class ContaminantFlags:
    contaminants: Annotated[
        list[Path] | None, Option(metavar="FASTA", help="Proteins to mark as contaminants; a search adds them.")
    ] = None

    def overrides(self) -> dict[str, Any]:
        return {"contaminants": [str(path.absolute()) for path in self.contaminants or ()] or None}


@dataclass(frozen=True)
class DigestFlags:
    enzyme: Annotated[str | None, Option(help="Such as lys-c, semi-trypsin or none.  [default: trypsin]")] = None
    missed_cleavages: Annotated[str | None, Option(metavar="N", help="Most missed cleavages in a peptide.")] = None
    fixed_mod: Annotated[
        list[str] | None,
        Option(
            metavar="NAME@SITES",
            help="A modification on every such site, or none. Repeatable; replaces Carbamidomethyl@C.",
        ),
    ] = None
    variable_mod: Annotated[
        list[str] | None,
        Option(
            metavar="NAME@SITES",
            help="A modification on some sites, as Phospho@STY, or none. Repeatable; replaces Oxidation@M.",
        ),
    ] = None

    def overrides(self) -> dict[str, Any]:
        return {
            "search.enzyme": self.enzyme,
            "search.missed_cleavages": self.missed_cleavages,
            "search.fixed_mods": self.fixed_mod or None,
            "search.variable_mods": self.variable_mod or None,
        }


@dataclass(frozen=True)
class ToleranceFlags:
    precursor_tol: Annotated[
        str | None, Option(metavar="WIDTH", help="Such as 20ppm or 1.5Da.  [default: inferred]")
    ] = None
    fragment_tol: Annotated[
        str | None, Option(metavar="WIDTH", help="Such as 0.02Da or 20ppm.  [default: inferred]")
    ] = None
    activation: Annotated[str | None, Option(help="HCD, CID, ETD, ECD or EThcD.  [default: each spectrum's]")] = None

    def overrides(self) -> dict[str, Any]:
        tolerances = {"search.precursor_tol": self.precursor_tol, "search.fragment_tol": self.fragment_tol}
        return tolerances | {"search.activation": self.activation}


@dataclass(frozen=True)
class EngineFlags:
    engines: Annotated[str | None, Option(metavar="A,B", help="Engines to run.  [default: all found]")] = None
    isotope_errors: Annotated[
        str | None, Option(metavar="0-2", help="Isotope peaks that the precursor may be.  [default: inferred]")
    ] = None
    decoys: Annotated[str | None, Option(help="shuffle, reverse, or fasta for the file's own.  [default: shuffle]")] = (
        None
    )
    decoy_search: Annotated[str | None, Option(help="concatenated or separate.  [default: concatenated]")] = None

    def overrides(self) -> dict[str, Any]:
        return {
            "engines": split_names(self.engines),
            "search.isotope_errors": self.isotope_errors,
            "decoys.method": self.decoys,
            "decoys.search": self.decoy_search,
        }


@dataclass(frozen=True)
class LearningFlags:
    passes: Annotated[str | None, Option(metavar="A,B|none", help="Further searches of what is unexplained.")] = None
    combiner: Annotated[str | None, Option(help="How to label and train.  [default: decoy-guided]")] = None
    learner: Annotated[str | None, Option(help="The classifier.  [default: the combiner's]")] = None
    features: Annotated[str | None, Option(metavar="A,B", help="Feature plugins to use.")] = None
    fdr: Annotated[
        str | None, Option(metavar="RATE", help="The false discovery rate, as 0.05 or 5%.  [default: 1%]")
    ] = None
    decoy_tag: Annotated[
        str | None, Option(metavar="TAG", help="Prefix or suffix of your own decoys.  [default: detected]")
    ] = None

    def overrides(self) -> dict[str, Any]:
        chosen = {"combiner": self.combiner, "learner": self.learner, "features": split_names(self.features)}
        return chosen | {"passes": _names_or_none(self.passes), "fdr": self.fdr, "decoys.tag": self.decoy_tag}


DesignOption = Annotated[
    Path | None, Option(metavar="FILE", help="Samples, conditions and fractions: SDRF, or a table as text or .xlsx.")
]
NormaliseOption = Annotated[
    bool | None, Option("--normalise/--no-normalise", help="Even out the samples; not for pull-downs.  [default: on]")
]


@dataclass(frozen=True)
class QuantityFlags:
    design: DesignOption = None
    quantifier: Annotated[
        str | None, Option(metavar="NAME|none", help="How to measure amounts.  [default: as the data calls for]")
    ] = None
    transfer: Annotated[bool | None, Option("--transfer/--no-transfer", help="Match between runs.  [default: on]")] = (
        None
    )
    normalise: NormaliseOption = None

    def overrides(self) -> dict[str, Any]:
        chosen = {"design": self.design and self.design.absolute(), "quantifier": self.quantifier}
        return chosen | {"quantities.transfer": self.transfer, "quantities.normalise": self.normalise}


@dataclass(frozen=True)
class WriterFlags:
    write: Annotated[str | None, Option(metavar="A,B", help="More formats, such as mzid,pepxml,pin.")] = None
    isotope_impurities: Annotated[
        Path | None, Option(metavar="FILE", help="The TMT or iTRAQ kit's data sheet, to correct the reporters.")
    ] = None

    def overrides(self) -> dict[str, Any]:
        impurities = self.isotope_impurities and str(self.isotope_impurities.absolute())
        return {"writers": _names_or_none(self.write), "options.writer.reporters.impurities": impurities}


JobsOption = Annotated[int | None, Option("--jobs", "-j", min=1, help="Cores to use.  [default: all]")]


@dataclass(frozen=True)
class ResourceFlags:
    jobs: JobsOption = None
    memory: Annotated[
        str | None, Option(metavar="8GB", help="Memory for the whole command.  [default: what is free]")
    ] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run the jobs on this Dask cluster.")] = None
    cache_dir: Annotated[Path | None, Option(help="Where finished work is kept.")] = None
    no_cache: Annotated[bool, Option("--no-cache", help="Neither read nor write the cache.")] = False
    timeout: Annotated[str | None, Option(metavar="SECONDS", help="Longest time for one job; also as 30min or 2h.")] = (
        None
    )
    keep_going: Annotated[bool, Option("--keep-going", help="Go on without a failing engine or a damaged run.")] = False

    def resources(self) -> "Resources":
        from metasearch.model.resources import Resources

        return Resources(
            jobs=self.jobs or Resources().jobs,
            memory_gb=gigabytes(self.memory),
            scheduler=self.scheduler,
            cache=not self.no_cache,
            cache_dir=self.cache_dir,
            timeout=seconds(self.timeout),
            keep_going=self.keep_going,
        )


def collect_overrides(*groups: Any) -> dict[str, Any]:
    """Return the values of the flags that the user gave, by their dotted profile keys."""
    return {key: value for group in groups for key, value in group.overrides().items() if value is not None}


def _assignment(text: str) -> tuple[str, Any]:
    import tomllib

    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set takes KEY=VALUE, not '{text}'")
    # TOML would read the \n in C:\new as a newline.
    if path := re.fullmatch(r'"([A-Za-z]:\\[^\\"][^"]*)"', value.strip()):
        return key.strip(), path[1]
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip()
