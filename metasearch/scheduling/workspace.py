"""One command's machines, its folder to work in, and its use of the cache."""

import weakref
from collections.abc import Iterable
from contextlib import AbstractContextManager, ExitStack
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from metasearch.errors import InputError
from metasearch.files.work_folders import remove_abandoned, work_folder
from metasearch.host.registry import Registry
from metasearch.model.resources import Resources
from metasearch.notices import Notify
from metasearch.scheduling.cache import Cache, cache_folder, shared_job_folder
from metasearch.scheduling.local import LocalRunner
from metasearch.scheduling.runner import Runner, Worker
from metasearch.scheduling.store import Kept, Store


class Workspace(AbstractContextManager["Workspace"]):
    """Leaving its `with` block stops all tasks and removes the folder, unless that has been lent."""

    def __init__(self, registry: Registry, resources: Resources, notify: Notify, within: Worker | None = None) -> None:
        self._registry, self._resources, self._notify = registry, resources, notify
        self._runners, self._files = ExitStack(), ExitStack()
        self.is_within_task, self.is_cluster = within is not None, resources.scheduler is not None
        self.here = self._runners.enter_context(LocalRunner(registry, resources, within))
        self._cache = Cache(cache_folder(resources.cache_dir), notify) if resources.cache else None
        self._lease: _Lease | None = None
        if self._cache:
            self._files.push(partial(_trim, self._cache))
        if not within:
            remove_abandoned()

    def __exit__(self, *exception: Any) -> None:
        try:
            self._runners.close()
        finally:
            self._lease = None
            self._files.__exit__(*exception)

    @cached_property
    def runner(self) -> Runner:
        """The cluster, if there is one."""
        if not self.is_cluster:
            return self.here
        from metasearch.scheduling.cluster import ClusterRunner

        return self._runners.enter_context(ClusterRunner(self._registry, self._resources, self.folder))

    @cached_property
    def folder(self) -> Path:
        """Beside the cache, so that a file can be in both at no cost."""
        if self._cache or self.is_cluster:
            parent = shared_job_folder(self._resources.cache_dir)
            try:
                remove_abandoned(parent)
                return self._files.enter_context(work_folder(parent))
            except OSError as error:
                if self.is_cluster:
                    raise InputError(
                        f"it cannot be written ({error.strerror}); give another --cache-dir", parent
                    ) from None
                assert self._cache is not None
                self._cache.cannot_be_written(error.strerror)
        return self._files.enter_context(work_folder())

    def lend_folder(self) -> object:
        """The folder stays for as long as the answer is referred to."""
        if self._lease is None:
            self._lease = _Lease()
            weakref.finalize(self._lease, self._files.pop_all().close)
        return self._lease

    def store(self, runner: Runner, *, hold: bool, lasting: bool) -> Store:
        """For tasks on `runner`. `hold` asks to spare the disk, and `lasting` that the cache can be given the files."""
        if not hold or runner is not self.here:
            return Store(self.folder, holds=False)
        return Store(self.folder if lasting and self._cache else None, holds=True, needs_disk=False)

    def shared(self, key: str, **values: object) -> Kept:
        """Values from this process, for tasks wherever they run."""
        return Store(self.folder if self.is_cluster else None, holds=True).keep(key, values)

    def find(self, key: str) -> Kept | None:
        """In the cache."""
        path = self._cache.get(key, self.folder) if self._cache else None
        return Kept(key, path) if path else None

    def remember(self, kept: Kept) -> None:
        if self._cache and kept.path:
            self._cache.put(kept.key, kept.path)
        elif self._cache:
            self._cache.cannot_be_written("there is no room")

    def discard(self, spent: Iterable[Kept]) -> None:
        for kept in spent:
            if kept.path:
                kept.path.unlink(missing_ok=True)
            if self._cache:
                self._cache.remove(kept.key)


def _trim(cache: Cache, failure: object, *details: object) -> None:
    cache.trim(finished=failure is None)


class _Lease:
    pass
