"""Write docs/reference.md from the signatures and docstrings: `python -m tests.released.reference`.

It reads the source, which holds the docstrings of fields and constants, and is the same under every Python.
"""

import ast
import importlib.util
import inspect
from functools import cache
from pathlib import Path

from tests.released.surface import OPERATORS, public_modules

PAGE = Path(__file__).parents[2] / "docs/reference.md"
INTRODUCTION = """\
# Reference

This page lists every public name. All of them keep working in later releases, and other modules are internal. The
[Python API](python-api.md) and [plugins](plugins.md) explain how the names fit together.

Every plugin class has a `name`, may give a `citation` and a nested `Settings` class, and reads its options from
`self.settings`. You must define the methods that are marked `@abstractmethod`.

The page is made from the docstrings by `python -m tests.released.reference`.
"""
_WIDTH = 112
_SHOWN_DECORATORS = ("abstractmethod", "classmethod", "staticmethod", "property")
_UNLISTED_BASES = ("ABC", "Plugin", "StrictModel")
_WITHOUT_DOCSTRING = {
    "__version__": "The release that is installed.",
    "AMINO_ACIDS": "The twenty standard residues.",
    "AMMONIA": "The monoisotopic mass of ammonia, in Da.",
    "Array": "A NumPy array.",
    "CARBON_MONOXIDE": "The mass by which an a ion is lighter than its b ion, in Da.",
    "COLOURS": "The colours of the report's plots, in order.",
    "Combiner": "The base class of combiners, which choose the training labels and the loop.",
    "Engine": "The base class of search engines.",
    "Feature": "The base class of features: numeric columns that help to tell right matches from wrong ones.",
    "hookimpl": "The decorator that marks a `register_` function of a plugin.",
    "HYDROGEN": "The mass of a hydrogen atom, in Da.",
    "Installation": "An engine as it was found on this machine.",
    "ion_mz": "The m/z of a neutral mass at a charge.",
    "ISOTOPE_STEP": "The distance between the isotope peaks of a peptide, in Da.",
    "LABELS": "The isobaric labels whose reporter ions are known.",
    "Learner": "The base class of learners, which build scikit-learn classifiers.",
    "Pass": "The base class of passes: searches that follow the first, for the peptides that it could not see.",
    "PHOSPHATE": "The mass that phosphorylation adds, in Da.",
    "PHOSPHORIC_ACID": "The neutral loss of a phosphopeptide, in Da.",
    "Profile": "A named profile that a plugin brings.",
    "PROTON": "The mass of a proton, in Da.",
    "ResultReader": "The base class of readers of search results. A reader is chosen by a file's content.",
    "Scorer": "The base class of scorers for peptide mass fingerprints.",
    "SpectrumReader": "The base class of readers of spectrum files. A reader is chosen by a file's content.",
    "Training": "What a combiner is given to learn from in one fold.",
    "UnimodEntry": "A modification as Unimod defines it.",
    "WATER": "The monoisotopic mass of water, in Da.",
    "Writer": "The base class of writers, each of which adds one file to the result folder.",
}


@cache
def _source(module):
    return ast.parse(Path(importlib.util.find_spec(module).origin).read_text("utf-8"))


def _names(node):
    if isinstance(node, ast.ClassDef | ast.FunctionDef):
        return [node.name]
    targets = node.targets if isinstance(node, ast.Assign) else [node.target] if isinstance(node, ast.AnnAssign) else []
    return [each.id for target in targets for each in ast.walk(target) if isinstance(each, ast.Name)]


def _definitions(body):
    """Each definition with its docstring, which for an assignment is the string that follows it."""
    for node, following in zip(body, [*body[1:], None], strict=True):
        if isinstance(node, ast.ClassDef | ast.FunctionDef):
            yield node, ast.get_docstring(node) or ""
        elif _names(node):
            text = following.value.value if isinstance(getattr(following, "value", None), ast.Constant) else ""
            yield node, inspect.cleandoc(text) if isinstance(following, ast.Expr) else ""


def _find(module, name):
    """The module that defines the name, the definition and its docstring. None for a library's name."""
    for node, text in _definitions(_source(module).body):
        if name in _names(node):
            return module, node, text
    for node in ast.walk(_source(module)):
        imports_it = isinstance(node, ast.ImportFrom) and name in (each.name for each in node.names)
        if imports_it and node.module.startswith("metasearch"):
            return _find(node.module, name)
    return None


def _parameters(arguments):
    def spelt(argument, default):
        return ast.unparse(argument) + (f" = {ast.unparse(default)}" if default else "")

    positional = [*arguments.posonlyargs, *arguments.args]
    yield from map(spelt, positional, [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults)
    if arguments.vararg or arguments.kwonlyargs:
        yield "*" + (ast.unparse(arguments.vararg) if arguments.vararg else "")
    yield from map(spelt, arguments.kwonlyargs, arguments.kw_defaults)
    if arguments.kwarg:
        yield "**" + ast.unparse(arguments.kwarg)


def _function(node):
    parameters = list(_parameters(node.args))
    start, end = f"def {node.name}(", ")" + (f" -> {ast.unparse(node.returns)}" if node.returns else "")
    line = start + ", ".join(parameters) + end
    lines = [line] if len(line) <= _WIDTH else [start, *(f"    {each}," for each in parameters), end]
    marks = [ast.unparse(each).removeprefix("cached_") for each in node.decorator_list]
    return [f"@{mark}" for mark in marks if mark in _SHOWN_DECORATORS] + lines


def _assignment(node, name):
    if isinstance(node, ast.AnnAssign):
        return ast.unparse(node)
    target, value = node.targets[0], node.value
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        value = value.elts[_names(node).index(name)]
    spelt_out = not isinstance(target, ast.Tuple) or value is not node.value
    is_plain = not any(isinstance(each, ast.Call) for each in ast.walk(value))
    return f"{name} = {ast.unparse(value)}" if spelt_out and is_plain else name


def _members(module, node):
    """With those that it inherits from a class that is not public itself."""
    public = {name for each in public_modules() for name in each.__all__}
    for base in map(ast.unparse, node.bases):
        if base not in (*public, *_UNLISTED_BASES) and (found := _find(module, base)):
            yield from _members(*found[:2])
    for member, text in _definitions(node.body):
        for name in _names(member):
            if name in (*OPERATORS, "__init__") or not name.startswith(("_", "model_")):
                yield (_function(member) if isinstance(member, ast.FunctionDef) else [_assignment(member, name)]), text


def _class(module, node):
    bases = [base for base in map(ast.unparse, node.bases) if base not in _UNLISTED_BASES and not base.endswith("Base")]
    keywords = any("kw_only=True" in ast.unparse(each) for each in node.decorator_list)
    lines = [f"class {node.name}" + (f"({', '.join(bases)})" if bases else "") + "  # built by keyword" * keywords]
    for code, text in _members(module, node):
        lines += [f"    {line}" for line in code] + [f"        # {line}".rstrip() for line in text.splitlines()]
    return lines


def entry(public_module, name):
    """The name's description and the lines of its declaration."""
    module, node, text = _find(public_module.__name__, name)
    text, value = text or _WITHOUT_DOCSTRING.get(name), getattr(public_module, name)
    if not text:
        raise LookupError(f"{name} is public, so it needs a docstring in {module}")
    if isinstance(node, ast.ClassDef):
        return text, _class(module, node)
    if isinstance(value, float):
        return text, [f"{name} = {round(value, 6)}"]
    return text, _function(node) if isinstance(node, ast.FunctionDef) else [_assignment(node, name)]


def reference():
    parts, seen = [INTRODUCTION], {}
    for module in public_modules():
        names = sorted(module.__all__, key=str.lower)
        summary = inspect.getdoc(module).partition("\n")[0]
        parts.append(f"## `{module.__name__}`\n\n{summary}\n")
        for name in names:
            home = seen.setdefault((name, id(getattr(module, name))), module.__name__)
            if home != module.__name__:
                parts.append(f"### `{name}`\n\nThis is the same as `{home}.{name}`.\n")
                continue
            text, code = entry(module, name)
            parts.append("\n\n".join(filter(None, [f"### `{name}`", text, "\n".join(["```text", *code, "```\n"])])))
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
