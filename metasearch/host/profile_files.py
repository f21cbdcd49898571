"""Finding profiles and reading them, with the profiles that they extend."""

import os
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import platformdirs

from metasearch.errors import InputError, suggestion
from metasearch.files.text import text_lines
from metasearch.host.plugin_names import spelled_as
from metasearch.host.registry import Registry
from metasearch.model.settings import PROFILE_FORMAT_VERSION

_MOST_ANCESTORS = 50


@dataclass(frozen=True)
class NamedProfile:
    """A profile that can be chosen by name. `origin` is the user's profile folder, or the plugin that provides it."""

    name: str
    path: Path
    origin: str


@dataclass(frozen=True)
class Layer:
    """The settings from one profile file, or from the command line, in which case `path` is None."""

    values: dict[str, Any]
    path: Path | None


def user_profile_folder() -> Path:
    return Path(os.environ.get("METASEARCH_CONFIG") or platformdirs.user_config_path("metasearch")) / "profiles"


def named_profiles(registry: Registry) -> list[NamedProfile]:
    """List the profiles that can be chosen by name. The user's own come first, and hide a plugin's of that name."""
    own = [NamedProfile(path.stem, path, str(path.parent)) for path in sorted(user_profile_folder().glob("*.toml"))]
    return own + [
        NamedProfile(each.name, Path(each.item.path), each.origin) for each in registry.registrations("profile")
    ]


def read_layers(profile: str | Path, registry: Registry, heirs: tuple[Path, ...] = ()) -> list[Layer]:
    """Return the layers of a profile: those of the profiles that it extends, then its own.

    `heirs` is the chain of files that extend this one, which is used to detect cycles and to resolve relative paths.
    """
    path = _locate(profile, registry, heirs[-1] if heirs else None)
    if any(path.resolve() == heir.resolve() for heir in heirs):
        raise InputError("profiles extend each other in a circle: " + " -> ".join(map(str, (*heirs, path))), heirs[-1])
    if len(heirs) > _MOST_ANCESTORS:
        raise InputError(f"profiles extend one another more than {_MOST_ANCESTORS} deep", heirs[0])
    values = _read_profile(path)
    parents = values.pop("extends", [])
    parents = [parents] if isinstance(parents, str) else parents
    if not isinstance(parents, list) or not all(isinstance(parent, str) for parent in parents):
        raise InputError("`extends` takes the name of a profile, a file, or a list of those", path)
    layers: dict[Path | None, Layer] = {}
    for parent in parents:
        for layer in read_layers(parent, registry, (*heirs, path)):
            # A shared ancestor applies once, or it would undo what the earlier parent changed.
            layers.setdefault(layer.path and layer.path.resolve(), layer)
    return [*layers.values(), Layer(values, path)]


def describe_profile(path: Path) -> str:
    """Return the profile's description, or why it cannot be read, so that one broken file does not spoil a listing."""
    try:
        return str(_read_profile(Path(path)).get("description", ""))
    except InputError as error:
        return f"cannot be read: {error}"


def _read_profile(path: Path) -> dict[str, Any]:
    text = "\n".join(line for _, line in text_lines(path))
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        advice = 'Put text in straight quotes, as in precursor_tol = "20ppm", and write Windows paths with /'
        raise InputError(f"not valid TOML: {error}. {advice}", path) from None
    except RecursionError:
        raise InputError("its tables or lists are nested too deeply", path) from None
    version = values.pop("format_version", PROFILE_FORMAT_VERSION)
    if type(version) is not int or version < 1:
        raise InputError(f"format_version must be a whole number such as 1, not {version!r}", path)
    if version > PROFILE_FORMAT_VERSION:
        raise InputError(
            f"it has format version {version}, and this metasearch reads up to {PROFILE_FORMAT_VERSION}. "
            "Upgrade metasearch",
            path,
        )
    return values


def _locate(profile: str | Path, registry: Registry, heir: Path | None) -> Path:
    known = named_profiles(registry)
    for each in known:
        # The user's own orbitrap.toml may extend the "orbitrap" that it hides.
        if each.name == profile and not (heir and each.path.resolve() == heir.resolve()):
            return each.path
    path = (heir.parent if heir else Path()) / os.path.expanduser(profile)  # noqa: PTH111 - Path's raises on "~x"
    if path.is_file():
        return path
    if (name := spelled_as(str(profile), [each.name for each in known])) != str(profile):
        return _locate(name, registry, heir)
    if isinstance(profile, Path) or path.suffix.lower() == ".toml" or Path(profile).name != profile:
        raise InputError(f"there is no profile file {path}", heir)
    raise InputError(f"unknown profile '{profile}'. {suggestion(profile, (each.name for each in known))}".strip(), heir)
