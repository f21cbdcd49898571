"""The bundled profiles: every TOML file in this folder, by its name."""

from pathlib import Path

from metasearch.plugin import Profile, hookimpl


@hookimpl
def register_profiles() -> list[Profile]:
    return [Profile(path.stem, path) for path in sorted(Path(__file__).parent.glob("*.toml"))]
