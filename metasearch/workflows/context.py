"""What a command starts with: the user's settings, the plugins, the machines to use and a way to give notices."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from metasearch.host.kinds.reader import Reader
from metasearch.host.profiles import resolve_settings
from metasearch.host.registry import Registry
from metasearch.model.doubtful_settings import doubts_about
from metasearch.model.resources import Resources
from metasearch.model.settings import PluginKind, Settings
from metasearch.notices import Notices
from metasearch.preparing.recognition import create_readers
from metasearch.scheduling.scheduler import Scheduler
from metasearch.scheduling.workspace import Workspace


@dataclass(frozen=True)
class RunContext:
    settings: Settings
    registry: Registry
    resources: Resources = field(default_factory=Resources)
    notify: Notices = field(default_factory=Notices)

    @classmethod
    def start(
        cls,
        profile: str | Path | None = None,
        overrides: Mapping[str, Any] | None = None,
        resources: Resources | None = None,
        plugins: Iterable[str | Path | object] | None = None,
    ) -> "RunContext":
        """Load the plugins, then the profile with `overrides` (by dotted key) on top, and check both."""
        registry = Registry.load(plugins or ())
        notify = Notices()
        for failure in registry.failures:
            notify(failure)
        settings = resolve_settings(profile, overrides or {}, registry)
        registry.check_options(settings)
        for doubt in doubts_about(settings):
            notify(doubt)
        return cls(settings, registry, resources or Resources(), notify)

    def changed(self, **settings: Any) -> "RunContext":
        """The same context with other top-level settings, which are taken as valid."""
        return replace(self, settings=self.settings.changed(**settings))

    def create(self, kind: PluginKind, name: str) -> Any:
        return self.registry.create(kind, name, self.settings)

    def readers(self) -> list[Reader]:
        return create_readers(self.registry, self.settings)

    @contextmanager
    def scheduler(self) -> Iterator[Scheduler]:
        """Open a workspace for the command. Leaving the block stops its tasks and removes its files."""
        with Workspace(self.registry, self.resources, self.notify) as workspace:
            yield Scheduler(workspace, self.notify)
