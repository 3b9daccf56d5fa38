"""Keep what is dear to get again while one command reads its inputs: downloads, and archives that are open."""

import os
import tempfile
import threading
import uuid
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Protocol

# The latest download is kept whatever its size. Earlier ones are kept within these bounds.
MAX_KEPT_BYTES = 256 << 20
MAX_KEPT_DOWNLOADS = 64  # each takes a file descriptor
MAX_IDLE_HANDLES = 8  # enough for the threads that read one archive side by side
CACHES_OF_A_WORKER = 2


class Download:
    """The copy of a remote file, in a temporary file without a name. It vanishes when nothing refers to it."""

    def __init__(self) -> None:
        self.size = 0
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, data: bytes) -> None:
        while data:
            written = self._file.write(data)
            self.size += written
            data = data[written:]

    def read_at(self, position: int, count: int) -> bytes:
        return os.pread(self._file.fileno(), count, position)

    def close(self) -> None:
        """Do nothing, since other readers may share the copy."""


class Handle(Protocol):
    """An open archive, which one reader at a time may use."""

    position: int  # the handle cannot read what lies before this byte

    def close(self) -> None: ...


class InputCache:
    """The downloads and the open archives of one command. They are released when the last of its files is.

    On a cluster's worker, all tasks of the command share one cache, which lasts until later commands displace it.
    """

    def __init__(self) -> None:
        self._id = uuid.uuid4().hex
        self._downloads: dict[str, Download] = {}  # by URL, with the one that was used last at the end
        self._downloading = threading.Lock()
        self._idle_handles: list[Handle] = []  # with the one that was used last at the end
        self._archive_of_handles = ""
        self._lending = threading.RLock()  # the garbage collector may close a reader at any moment
        weakref.finalize(self, _close_all, self._idle_handles)

    def __reduce__(self) -> tuple[object, ...]:
        return _cache_of_worker, (self._id,)

    def download(self, url: str, expected_size: int, fetch: Callable[[], Download]) -> Download:
        """Return the copy of a remote file. Call `fetch` unless the copy is kept."""
        with self._downloading:
            download = self._downloads.pop(url, None)
            if download is None:
                self._make_room(expected_size)
                download = fetch()
            self._downloads[url] = download
            return download

    def _make_room(self, size: int) -> None:
        """Drop the oldest downloads, until one more of this size stays within the bounds."""
        for url in list(self._downloads):
            kept_bytes = sum(download.size for download in self._downloads.values())
            if kept_bytes + size <= MAX_KEPT_BYTES and len(self._downloads) < MAX_KEPT_DOWNLOADS:
                return
            del self._downloads[url]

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


_shared_caches: list[InputCache] = []


@contextmanager
def shared() -> Iterator[None]:
    """Let all that is read in this block share one cache. This is for a command that runs several searches."""
    _shared_caches.append(InputCache())
    try:
        yield
    finally:
        _shared_caches.pop()


def for_new_inputs() -> InputCache:
    """Return the cache for files that are about to be listed."""
    return _shared_caches[-1] if _shared_caches else InputCache()
