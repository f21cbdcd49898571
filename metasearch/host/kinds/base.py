"""What all plugins share."""

from typing import Any, ClassVar

from metasearch.model.search_settings import StrictModel


class PluginSettings(StrictModel):
    """The base class of a plugin's settings.

    Subclass it as `Settings` inside the plugin's class. Users fill it from `[options.<kind>.<name>]` in a profile.
    """


class Plugin:
    """The base class of all plugins. The first line of a plugin's docstring describes it in `metasearch plugins`."""

    name: ClassVar[str]
    citation: ClassVar[str] = ""

    class Settings(PluginSettings):
        pass

    settings: Any

    def __init__(self, settings: PluginSettings | None = None) -> None:
        self.settings = self.Settings() if settings is None else settings
