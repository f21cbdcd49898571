import json
import re
import shlex
from importlib.metadata import EntryPoint
from pathlib import Path
from types import SimpleNamespace

import metasearch_example
import pytest

from metasearch.errors import PluginError
from metasearch.host import registry
from metasearch.host.hooks import BASES, Hooks, plural
from metasearch.plugin import Learner, hookimpl
from tests.command_line import metasearch

DOCS = Path(__file__).parents[2] / "docs"
HOOKS = [name for name in vars(Hooks) if name.startswith("register_")]
BUNDLED = registry.Registry.load()
ANSWERED = {
    "register_engines": "sage",
    "register_readers": "mgf",
    "register_passes": "coisolated",
    "register_features": "fragments",
    "register_learners": "blend",
    "register_combiners": "decoy-guided",
    "register_quantifiers": "reporters",
    "register_writers": "report",
    "register_scorers": "profound",
    "register_profiles": "orbitrap",
}


def plugin_with(hook, items):
    return type("Mine", (), {hook: hookimpl(lambda self: items)})()


@pytest.mark.parametrize("hook", HOOKS)
def test_every_hook_is_documented_and_brings_a_strangers_plugin(hook):
    (kind,) = (kind for kind in BASES if hook == f"register_{plural(kind)}")
    assert f"`{hook}`" in (DOCS / "plugins.md").read_text()
    bundled = BUNDLED.find(kind, ANSWERED[hook]).item
    mine = type(bundled)("mine", bundled.path) if kind == "profile" else type("Mine", (bundled,), {"name": "mine"})
    assert registry.Registry.load([plugin_with(hook, [mine])]).find(kind, "mine").origin == "Mine"


def test_the_example_package_has_a_plugin_of_every_kind():
    example = registry.Registry.load([metasearch_example], installed=False)
    assert [kind for kind in BASES if not example.registrations(kind)] == []


def test_every_bundled_plugin_loads():
    assert BUNDLED.failures == []


def test_a_plugin_that_fails_to_load_is_named_and_skipped(monkeypatch):
    points = [EntryPoint("broken-one", "no_such_module", "metasearch"), *registry.entry_points(group="metasearch")]
    monkeypatch.setattr(registry, "entry_points", lambda group: points)
    loaded = registry.Registry.load()
    assert ["broken-one" in failure for failure in loaded.failures] == [True]
    assert loaded.find("engine", "sage")


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ([BUNDLED.find("learner", "blend").item], "two plugins bring a learner named 'blend'"),
        ([SimpleNamespace(name="x")], "subclasses of Learner"),
        ([type("Half", (Learner,), {"name": "half"})], "does not define build"),
        (None, "must return a list"),
    ],
)
def test_a_clash_or_a_wrong_shape_names_the_plugin(items, message):
    with pytest.raises(PluginError, match=message) as error:
        registry.Registry.load([plugin_with("register_learners", items)])
    assert "Mine" in str(error.value)


def test_the_tutorial_works_as_written(sample_data, tmp_path, monkeypatch):
    tutorial = (DOCS / "plugin-tutorial.md").read_text()
    plugin, check = re.findall(r"```python\n(.*?)```", tutorial, re.DOTALL)
    assert len(plugin.splitlines()) < 30
    (tmp_path / "acidity.py").write_text(plugin)
    (tmp_path / "sample_data").symlink_to(sample_data)
    listing, run = (shlex.split(line)[1:] for line in re.findall(r"^    (metasearch .*)", tutorial, re.MULTILINE))
    assert "acidity.py" in metasearch(*listing, cwd=tmp_path).stdout
    metasearch(*run, cwd=tmp_path)
    assert "acidity" in json.loads((tmp_path / "with-acidity/summary.json").read_text())["method"]["features"]
    monkeypatch.syspath_prepend(tmp_path)
    exec(check, {})
