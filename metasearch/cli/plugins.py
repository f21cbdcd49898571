"""`metasearch plugins`."""

import json
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from metasearch.cli.options import PluginOption

if TYPE_CHECKING:
    from pydantic import BaseModel

    from metasearch.host.registry import Registration


def command(
    only: Annotated[
        str | None, Argument(metavar="[KIND|NAME]", help="Only this kind, such as engine, or this plugin.")
    ] = None,
    plugin: PluginOption = None,
) -> None:
    """List the plugins, with their origin, version and settings."""
    from metasearch.cli.console import print_table
    from metasearch.errors import InputError, suggestion
    from metasearch.host.hooks import BASES, plural
    from metasearch.workflows.context import RunContext

    registry = RunContext.start(plugins=plugin).registry
    everything = [each for kind in BASES for each in registry.registrations(kind)]
    shown = [each for each in everything if only in (None, each.kind, plural(each.kind), each.name)]
    if only is not None and not shown:
        raise InputError(f"no plugin '{only}'. {suggestion(only, [*BASES, *(each.name for each in everything)])}")
    for kind in BASES:
        if rows := [_row(each) for each in shown if each.kind == kind]:
            print_table([kind, "origin", "version", "description", "settings"], rows)


def _row(registration: "Registration") -> tuple[str, ...]:
    from metasearch.host.profile_files import describe_profile

    item = registration.item
    if registration.kind == "profile":
        description, settings = describe_profile(item.path), []
    else:
        description, settings = (item.__doc__ or "").strip().partition("\n")[0], _defaults(item.Settings)
    return registration.name, registration.origin, registration.version, description, "\n".join(settings)


def _defaults(model: "type[BaseModel]") -> list[str]:
    """Return a line for each of a plugin's settings, with its default written as it would be in a profile."""
    from pydantic import BaseModel

    lines = []
    for name, field in model.model_fields.items():
        default = field.get_default(call_default_factory=True, validated_data={})
        if isinstance(default, BaseModel):
            lines += [f"{name}.{line}" for line in _defaults(type(default))]
        elif field.is_required() or default is None:
            lines.append(f"{name} ({'required' if field.is_required() else 'optional'})")
        else:
            lines.append(f"{name} = {json.dumps(default, default=str)}")
    return lines
