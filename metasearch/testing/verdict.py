"""How a conformance check reports a failure."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from metasearch.errors import PluginError
from metasearch.host.registry import check_shape


class ConformanceError(AssertionError):
    """A plugin breaks the contract of its kind."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ConformanceError(fault)


@contextmanager
def checking(kind: str, plugin: Any) -> Iterator[Any]:
    """Yield an instance of the plugin, and add the plugin's name to any ConformanceError that the block raises."""
    plugin_class: Any = plugin if isinstance(plugin, type) else type(plugin)
    try:
        check_shape(kind, plugin_class, plugin_class.__name__)
        yield plugin() if plugin is plugin_class else plugin
    except ConformanceError as error:
        raise ConformanceError(f"the {kind} '{plugin_class.name}' {error}") from error.__cause__
    except PluginError as error:
        raise ConformanceError(str(error)) from error
