"""What users and plugin authors can depend on, as one fact a line.

At a release, add its facts to the stored list with `python -m tests.released.surface`. Facts are never taken out.
"""

import enum
import importlib
import inspect
import json
import pkgutil
import shutil
import tempfile
import typing
from pathlib import Path

import pandas as pd
import typer
from pydantic import BaseModel
from typer.testing import CliRunner

import metasearch
import metasearch.plugin
from metasearch.cli.app import app
from metasearch.host.hooks import BASES, Hooks
from metasearch.host.registry import Registry

STORED = Path(__file__).with_name("surface.txt")
INPUTS = Path(__file__).with_name("inputs")
SPECTRA, FASTA, SEARCH = INPUTS / "spectra.mgf.gz", INPUTS / "proteins.fasta", INPUTS / "search.pep.xml.gz"
DEMAND = " is required"
"""Ends the facts that bind the caller. These may go, but nothing released may gain one."""

OPERATORS = ("__call__", "__getitem__", "__iter__", "__len__")
_KEYED_BY_NAME = ("engines", "engines_at_5_percent", "importance", "timings", "versions")


def public_modules():
    below = [f"metasearch.plugin.{each.name}" for each in pkgutil.iter_modules(metasearch.plugin.__path__)]
    return [importlib.import_module(name) for name in ("metasearch", "metasearch.plugin", *below, "metasearch.testing")]


def python_facts():
    for module in public_modules():
        for name in module.__all__:
            yield from _object_facts(f"{module.__name__}.{name}", getattr(module, name))
    yield from (f"hook {name}" for name in vars(Hooks) if name.startswith("register_"))


def members(cls):
    """The public attributes and fields that our own code gives a class."""
    ours = [each for each in cls.__mro__ if each.__module__.startswith("metasearch")]
    names = [name for each in reversed(ours) for name in (*inspect.get_annotations(each), *vars(each))]
    public = [name for name in names if name in OPERATORS or not name.startswith(("_", "model_"))]
    return list(cls.__members__) if issubclass(cls, enum.Enum) else list(dict.fromkeys(public))


def _object_facts(path, item):
    yield path
    if inspect.isclass(item):
        if issubclass(item, BaseException):
            yield from (f"{path} is a {base.__name__}" for base in item.__mro__[1:-2])
        if issubclass(item, BaseModel):
            yield from _key_facts(f"{path}.", item)
            return
        if inspect.isfunction(item.__init__) and not issubclass(item, enum.Enum):
            yield from _parameter_facts(path, item)
        yield from (f"{path}: {name}{DEMAND}" for name in getattr(item, "__abstractmethods__", ()))
        for name in members(item):
            member = getattr(item, name, None)
            yield from _object_facts(f"{path}.{name}", member if inspect.isroutine(member) else None)
    elif callable(item) and not typing.get_origin(item) and inspect.isroutine(inspect.unwrap(item)):
        yield from _parameter_facts(path, item)


def _parameter_facts(path, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, each in enumerate(parameters, 1):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{path}: takes any {each.kind.description} arguments"
            continue
        yield f"{path}: {each.name} is a parameter"
        if each.kind != each.KEYWORD_ONLY:
            yield f"{path}: {each.name} is at position {position}"
        if each.default is each.empty:
            yield f"{path}: {each.name}{DEMAND}"
        elif isinstance(each.default, bool | int | float | str | tuple | None):
            yield f"{path}: {each.name} defaults to {each.default!r}"
        else:
            yield f"{path}: {each.name} has a default"


def _key_facts(prefix, model):
    for name, field in model.model_fields.items():
        yield f"{prefix}{name}"
        if field.is_required():
            yield f"{prefix.removesuffix('.')}: {name}{DEMAND}"
        for each in (field.annotation, *typing.get_args(field.annotation)):
            if inspect.isclass(each) and issubclass(each, BaseModel):
                yield from _key_facts(f"{prefix}{name}.", each)
            elif typing.get_origin(each) is typing.Literal:
                yield from (f"{prefix}{name} takes {choice}" for choice in typing.get_args(each))


def plugin_facts():
    registry = Registry.load()
    for each in (each for kind in BASES for each in registry.registrations(kind) if each.origin == "ms-metasearch"):
        yield f"{each.kind} {each.name}"
        if each.kind != "profile":
            yield f"key options.{each.kind}.{each.name}"
            yield from _key_facts(f"key options.{each.kind}.{each.name}.", each.item.Settings)
        if each.kind == "writer":
            yield f"writer {each.name} writes {each.item.filename}"


def profile_facts():
    from metasearch.fingerprints.settings import PmfSettings
    from metasearch.model.settings import Settings

    yield from _key_facts("key ", Settings)
    yield from _key_facts("key pmf.", PmfSettings)


def command_facts():
    group = typer.main.get_command(app)
    for path, command in [("command", group), *((f"command {name}", each) for name, each in group.commands.items())]:
        yield path
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            names = [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts + each.secondary_opts
            yield from (f"{path}: {name}" for name in names)
            if each.multiple or each.nargs == -1:
                yield f"{path}: {names[0]} repeats"
            if each.required:
                yield f"{path}: {names[0]}{DEMAND}"


def run_command(*arguments):
    done = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
    assert done.exit_code == 0, done.output


def output_facts(folder):
    """Runs each command that writes tables, on the small simulated inputs."""
    search = [SPECTRA, "--fasta", FASTA, "--engines", "builtin", "--precursor-tol", "20ppm", "--fragment-tol", "0.02Da"]
    known = ["--known", INPUTS / "known_proteins.txt"]
    (folder / "convert").mkdir()
    commands = {
        "run": [*search, "-j", 1, "--write", "pin,flashlfq,parquet"],
        "audit": [*search, "-j", 1, "--repeats", 1, "--combiner", "vote", "--passes", "none"],
        "evaluate": [*search, "-j", 1, *known, "--trials", 1, "--method", "peparml learner=logistic folds=2"],
        "pmf": [INPUTS / "fingerprint.txt", "--fasta", FASTA, "-j", 1, "--set", "pmf.subsets=20"],
    }
    for name, arguments in commands.items():
        run_command(name, *arguments, "-o", folder / name)
    again = shutil.copy(SPECTRA, folder / "again.mgf.gz")
    run_command("run", again, *search, "-j", 1, "--passes", "none", "-o", folder / "two-runs")
    run_command("convert", SEARCH, "-o", folder / "convert/hits.tsv")
    for path in folder.glob("*/[!.]*"):
        if path.parent.name == "two-runs" and "run" not in path.name:
            continue
        label = f"output {path.parent.name}/{path.name}"
        yield label
        if path.suffix == ".tsv":
            yield from (f"{label}: {column}" for column in pd.read_csv(path, sep="\t", nrows=0))
        elif path.suffix == ".parquet":
            yield from (f"{label}: {column}" for column in pd.read_parquet(path))
        elif path.suffix == ".json":
            yield from (f"{label}: {key}" for key in _json_keys(json.loads(path.read_text())))
    results = metasearch.load(folder / "run")
    # A saved model names the features that it reads, so their names are released too.
    for table in "psms", "peptides", "proteins", "candidates", "features":
        yield from (f"Results.{table}: {column}" for column in getattr(results, table))


def _json_keys(value, prefix=""):
    for each in value if isinstance(value, list) else [value]:
        for key, below in each.items() if isinstance(each, dict) else ():
            name = "*" if prefix.removesuffix(".").rpartition(".")[2] in _KEYED_BY_NAME else key
            yield prefix + name
            yield from _json_keys(below, f"{prefix}{name}.")


def declared_facts():
    return {*python_facts(), *plugin_facts(), *profile_facts(), *command_facts()}


def stored_facts():
    return set(STORED.read_text().splitlines())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        facts = stored_facts() | declared_facts() | set(output_facts(Path(scratch)))
    STORED.write_text("".join(f"{fact}\n" for fact in sorted(facts)))
