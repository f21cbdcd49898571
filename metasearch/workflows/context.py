"""What a workflow holds for one run. The stages get only the parts that they use."""

import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from metasearch.cores import within_cores
from metasearch.host.kinds.reader import Reader
from metasearch.host.profiles import resolve_settings
from metasearch.host.registry import Registry
from metasearch.model.doubtful_settings import doubts_about
from metasearch.model.resources import Resources
from metasearch.model.settings import PluginKind, Settings
from metasearch.notices import Notices
from metasearch.preparing.recognition import create_readers
from metasearch.progress import stop_if_cancelled
from metasearch.scheduling.workspace import Workspace
from metasearch.searching.coordinator import Searcher


@dataclass(frozen=True)
class RunContext:
    settings: Settings
    registry: Registry
    resources: Resources = field(default_factory=Resources)
    notify: Notices = field(default_factory=Notices)
    timings: dict[str, float] = field(default_factory=dict)
    workspace: Workspace | None = None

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
        """The same run with other top-level settings, which are taken as valid."""
        return replace(self, settings=self.settings.changed(**settings))

    def create(self, kind: PluginKind, name: str) -> Any:
        return self.registry.create(kind, name, self.settings)

    def readers(self) -> list[Reader]:
        return create_readers(self.registry, self.settings)

    def searcher(self) -> Searcher:
        return Searcher(self.registry, self.resources, self.notify, self.workspace)

    @contextmanager
    def opened(self) -> Iterator["RunContext"]:
        """With a workspace, which is closed afterwards unless it had one already."""
        if self.workspace:
            yield self
        else:
            with Workspace(self.registry, self.resources, self.notify) as workspace:
                yield replace(self, workspace=workspace)

    @property
    def opened_workspace(self) -> Workspace:
        assert self.workspace is not None
        return self.workspace

    def on_its_cores(self) -> AbstractContextManager[None]:
        """A task leaves the libraries' thread pools as its command has set them."""
        return nullcontext() if self.workspace and self.workspace.is_within_task else within_cores(self.resources.jobs)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        stop_if_cancelled()
        start = time.perf_counter()
        with self.on_its_cores():
            yield
        self.add_time(stage, time.perf_counter() - start)

    def add_time(self, stage: str, seconds: float) -> None:
        self.timings[stage] = round(self.timings.get(stage, 0.0) + seconds, 3)
