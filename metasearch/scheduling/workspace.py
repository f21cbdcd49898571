"""One command's machines, its folder to work in, and its use of the cache."""

import weakref
from collections.abc import Iterable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from metasearch.errors import InputError
from metasearch.files.work_folders import remove_abandoned, work_folder
from metasearch.host.registry import Registry
from metasearch.model.resources import Resources
from metasearch.notices import Notify
from metasearch.scheduling.cache import Cache, cache_folder, shared_job_folder
from metasearch.scheduling.local import LocalRunner
from metasearch.scheduling.packing import SUFFIX, Stored, Value
from metasearch.scheduling.runner import Runner, Worker
from metasearch.scheduling.store import Store, is_temporary, temporary_key


class Workspace(AbstractContextManager["Workspace"]):
    """Leaving its `with` block stops all tasks and removes the folder, unless that has been lent.

    A task that has tasks of its own, such as the searches of a later pass, gets a workspace `within` its worker.
    """

    def __init__(self, registry: Registry, resources: Resources, notify: Notify, within: Worker | None = None) -> None:
        self.registry, self.resources, self._notify = registry, resources, notify
        self._runners, self._files = ExitStack(), ExitStack()
        self.is_within_task, self.is_cluster = within is not None, resources.scheduler is not None
        self.here = self._runners.enter_context(LocalRunner(registry, resources, within))
        self._cache = Cache(cache_folder(resources.cache_dir), notify) if resources.cache else None
        self._lease: _Lease | None = None
        if not within:
            remove_abandoned()

    def __exit__(self, *exception: Any) -> None:
        try:
            self._runners.close()
        finally:
            self._lease = None
            self._files.close()
            if self._cache:
                self._cache.trim(finished=exception[0] is None)

    @cached_property
    def runner(self) -> Runner:
        """The runner for the cluster if there is one, and otherwise that for this machine."""
        if not self.is_cluster:
            return self.here
        from metasearch.scheduling.cluster import ClusterRunner

        return self._runners.enter_context(ClusterRunner(self.registry, self.resources, self.folder))

    @cached_property
    def folder(self) -> Path:
        """The command's own folder. It is on the cache's disk, so that a hard link puts a file in both at no cost."""
        if self._cache or self.is_cluster:
            parent = shared_job_folder(self.resources.cache_dir)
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

    @property
    def store(self) -> Store:
        return Store(None if self.is_within_task else self.folder)

    def lend_folder(self) -> object:
        """Keep the folder after the workspace is closed, for as long as something refers to the returned object."""
        if self._lease is None:
            self._lease = _Lease()
            weakref.finalize(self._lease, self._files.pop_all().close)
        return self._lease

    def share(self, value: Value, key: str = "") -> Stored[Value]:
        """Make a value of this process available to tasks. It stays in memory, and is written only for a cluster."""
        key = key or temporary_key()
        path = self.store.save(key, value).path if self.is_cluster else None
        return replace(Stored.of(value), key=key, path=path, is_shared=True)

    def find_in_cache(self, key: str) -> Stored[Any] | None:
        path = self._cache.get(key, self.folder) if self._cache and not is_temporary(key) else None
        return Stored(key, path) if path else None

    def add_to_cache(self, stored: Stored[Any]) -> None:
        if self._cache and stored.path and not is_temporary(stored.key):
            self._cache.put(stored.key, stored.path)

    def discard(self, keys: Iterable[str]) -> None:
        """Delete what was saved under these keys, here and in the cache."""
        for key in keys:
            (self.folder / f"{key}{SUFFIX}").unlink(missing_ok=True)
            if self._cache:
                self._cache.remove(key)


class _Lease:
    pass
