"""Finding plugins and instantiating them. There is no global registry: each run loads its own."""

import importlib.util
import inspect
import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from metasearch.errors import InputError, PluginError, suggestion
from metasearch.host.hooks import BASES, Hooks, plural
from metasearch.model.settings import NO_QUANTIFIER, PluginKind, Settings
from metasearch.model.validation import validated

ENGINE_ALIAS_KEYS = ("plugin", "search")
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]*")


@dataclass(frozen=True)
class Registration:
    """One registered plugin, with the distribution or file that it came from (`origin`)."""

    kind: str
    name: str
    item: Any
    """The plugin's class, or a Profile."""
    origin: str
    version: str


class Registry:
    """The available plugins, by kind and name."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("metasearch")
        self._manager.add_hookspecs(Hooks)
        self._registered: dict[str, dict[str, Registration]] = {kind: {} for kind in BASES}
        self.failures: list[str] = []
        """A sentence for each installed plugin that could not be loaded."""
        self.files: list[Path] = []

    @classmethod
    def load(cls, extra: Iterable[str | Path | object] = (), *, installed: bool = True) -> "Registry":
        """Load the installed plugins, and then `extra`: paths of single-file plugins, or objects that have hooks."""
        registry = cls()
        for point in sorted(entry_points(group="metasearch") if installed else (), key=lambda point: point.name):
            origin, version = (point.dist.name, point.dist.version) if point.dist else (point.name, "")
            try:
                registry._add(point.load, f"{origin} ({point.name})", origin, version)
            except _LoadFailure as failure:
                registry.failures.append(f"{failure}. It is skipped.")
        for plugin in extra:
            try:
                registry._add_extra(plugin)
            except _LoadFailure as failure:
                raise InputError(str(failure)) from None
        return registry

    def registrations(self, kind: str) -> list[Registration]:
        return sorted(self._registered[kind].values(), key=lambda registration: registration.name)

    def find(self, kind: str, name: str) -> Registration:
        if name not in self._registered[kind]:
            raise InputError(f"unknown {kind} '{name}'. {suggestion(name, self._registered[kind])}".strip())
        return self._registered[kind][name]

    def create(self, kind: PluginKind, name: str, settings: Settings) -> Any:
        """Return an instance of a plugin, with the settings in its `[options.<kind>.<name>]`.

        An engine's `name` may be an alias, whose options name the actual engine under `plugin`.
        """
        options = settings.options.get(kind, {}).get(name, {})
        plugin_name = name
        if kind == "engine":
            if not _NAME.fullmatch(name):
                raise InputError(f"'{name}' cannot name an engine: use letters, digits, '-' and '_'")
            plugin_name = str(options.get("plugin", name))
            options = {key: value for key, value in options.items() if key not in ENGINE_ALIAS_KEYS}
        plugin = self.find(kind, plugin_name).item
        return plugin(validated(plugin.Settings, options, f"options.{kind}.{name}"))

    def options_named(self, key: str) -> list[str]:
        """Return the dotted keys, `options.<kind>.<name>.<key>`, of all the plugin options that are called `key`."""
        return [
            f"options.{kind}.{name}.{key}"
            for kind, registered in self._registered.items()
            for name, each in sorted(registered.items())
            if hasattr(each.item, "Settings") and key in each.item.Settings.model_fields
        ]

    def check_options(self, settings: Settings) -> None:
        """Raise InputError for a misspelt plugin name or option, so that it is found before the search starts."""
        for kind, tables in settings.options.items():
            for name in tables:
                self.create(kind, name, settings)
        self.find("combiner", settings.combiner)
        for name in settings.database_slices:
            self.create("engine", name, settings)
        learners = [settings.learner] if settings.learner else []
        listed: dict[str, Any] = {
            "learner": learners,
            "quantifier": {settings.quantifier} - {None, NO_QUANTIFIER},
            "feature": settings.features,
            "writer": settings.writers,
            "pass": settings.passes,
        }
        for named, names in listed.items():
            for name in names or ():
                self.find(named, name)

    def _add_extra(self, plugin: str | Path | object) -> None:
        if isinstance(plugin, str | Path):
            path = Path(plugin).resolve()
            if path not in self.files:
                self._add(partial(_import_file, path), str(path), str(path), "")
                self.files.append(path)
        else:
            name = getattr(plugin, "__name__", type(plugin).__name__)
            self._add(lambda: plugin, name, name, "")

    def _add(self, load: Callable[[], object], label: str, origin: str, version: str) -> None:
        try:
            plugin = load()
            self._manager.register(plugin)
            offered = self._call_hooks(plugin)
        except (Exception, SystemExit) as error:
            raise _LoadFailure(f"The plugin {label} failed to load: {type(error).__name__}: {error}") from error
        version = version or str(getattr(plugin, "__version__", ""))
        for kind, items in offered.items():
            if not isinstance(items, Iterable) or isinstance(items, str):
                raise PluginError(f"the plugin {label}: register_{plural(kind)} must return a list, not {items!r}")
            for item in items:
                check_shape(kind, item, label)
                if clash := self._registered[kind].get(item.name):
                    raise PluginError(f"two plugins bring a {kind} named '{item.name}': {clash.origin} and {origin}")
                self._registered[kind][item.name] = Registration(kind, item.name, item, origin, version)

    def _call_hooks(self, plugin: object) -> dict[str, Any]:
        # Hooks are called for one plugin at a time, so that a failure or a name clash can be traced to its plugin.
        known = {f"register_{plural(kind)}": kind for kind in BASES}
        offered = {}
        for caller in self._manager.get_hookcallers(plugin) or ():
            if caller.name not in known:
                raise ValueError(f"there is no hook '{caller.name}'. {suggestion(caller.name, known)}")
            (implementation,) = (each for each in caller.get_hookimpls() if each.plugin is plugin)
            items = implementation.function()
            offered[known[caller.name]] = list(items) if inspect.isgenerator(items) else items
        if not offered:
            raise ValueError("it has no function marked with @hookimpl")
        return offered


class _LoadFailure(Exception):
    pass


def check_shape(kind: str, item: Any, label: str) -> None:
    """Raise PluginError unless `item` has the base class of its kind, a valid name, and every required method."""
    bases = BASES[kind]
    fits = isinstance(item, bases) if kind == "profile" else isinstance(item, type) and issubclass(item, bases)
    if not fits:
        wanted = "Profile objects" if kind == "profile" else "subclasses of " + " or ".join(b.__name__ for b in bases)
        raise PluginError(f"the plugin {label}: register_{plural(kind)} must return {wanted}, not {item!r}")
    if not _NAME.fullmatch(str(getattr(item, "name", ""))):
        raise PluginError(f"the plugin {label}: {item!r} needs a `name` of letters, digits, '-' and '_'")
    if inspect.isabstract(item):
        missing = ", ".join(sorted(vars(item)["__abstractmethods__"]))
        raise PluginError(f"the plugin {label}: the {kind} '{item.name}' does not define {missing}")


def _import_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"metasearch_file_plugin_{path.stem}", path)
    if spec is None or spec.loader is None:
        raise ImportError("a single-file plugin must be a .py file")
    module = importlib.util.module_from_spec(spec)
    sys.modules[spec.name] = module
    spec.loader.exec_module(module)
    return module
