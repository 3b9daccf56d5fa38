"""Keep what is dear to get again while one command reads its inputs: the archives that are open."""

import threading
import uuid
import weakref
from functools import lru_cache
from typing import Protocol

MAX_IDLE_HANDLES = 8  # enough for the threads that read one archive side by side
CACHES_OF_A_WORKER = 2


class Handle(Protocol):
    """An open archive, which one reader at a time may use."""

    position: int  # the handle cannot read what lies before this byte

    def close(self) -> None: ...


class InputCache:
    """The open archives of one command. They are released when the last of its files is.

    On a cluster's worker, all tasks of the command share one cache, which lasts until later commands displace it.
    """

    def __init__(self) -> None:
        self._id = uuid.uuid4().hex
        self._idle_handles: list[Handle] = []  # with the one that was used last at the end
        self._archive_of_handles = ""
        self._lending = threading.RLock()  # the garbage collector may close a reader at any moment
        weakref.finalize(self, _close_all, self._idle_handles)

    def __reduce__(self) -> tuple[object, ...]:
        return _cache_of_worker, (self._id,)

    def take_handle(self, archive: str, position: int) -> Handle | None:
        """Lend out the idle handle of an archive that is nearest before a position. Return None if there is none."""
        with self._lending:
            usable = [handle for handle in self._idle_handles if handle.position <= position]
            if archive != self._archive_of_handles or not usable:
                return None
            nearest = max(usable, key=lambda handle: handle.position)
            self._idle_handles.remove(nearest)
            return nearest

    def give_back(self, archive: str, handle: Handle) -> None:
        """Keep a handle for the next reader. Archives are read one after another, so those of others are closed."""
        with self._lending:
            if archive != self._archive_of_handles:
                _close_all(self._idle_handles)
                self._archive_of_handles = archive
            self._idle_handles.append(handle)
            if len(self._idle_handles) > MAX_IDLE_HANDLES:
                self._idle_handles.pop(0).close()


def _close_all(handles: list[Handle]) -> None:
    while handles:
        handles.pop().close()


@lru_cache(maxsize=CACHES_OF_A_WORKER)
def _cache_of_worker(command: str) -> InputCache:
    """Return the cache that stands, in this process, for the client's cache with the id `command`."""
    return InputCache()
