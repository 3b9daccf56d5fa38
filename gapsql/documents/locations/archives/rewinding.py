"""Let a compressed member be read in any order, although it can only be unpacked from its start to its end."""

import tempfile
from collections.abc import Callable, Generator
from typing import IO

from gapsql.documents.reading import Unreadable

# The readers go back to a file's start after they have sampled it. No sample of ordinary records is longer than this.
KEPT_IN_MEMORY = 32 << 20

Chunks = Generator[bytes, None, None]


class Rewindable:
    """The `Content` of a member of this size, whose bytes `unpack` yields from their start each time it is called.

    What has been unpacked is kept, until a reader that goes straight through has passed KEPT_IN_MEMORY bytes.
    For a reader that jumps about, as in Parquet, all is kept, and a larger member then goes to a temporary file.
    """

    def __init__(self, unpack: Callable[[], Chunks], size: int) -> None:
        self._unpack = unpack
        self._size = size
        self._has_jumped = False
        self._start()

    def _start(self) -> None:
        self._chunks = self._unpack()
        self._chunk = b""  # the last that was unpacked
        self._end = 0  # of that chunk
        self._kept: IO[bytes] | None = tempfile.SpooledTemporaryFile(KEPT_IN_MEMORY)  # noqa: SIM115

    def read_at(self, position: int, count: int) -> bytes:
        is_lost = self._kept is None and position < self._end - len(self._chunk)
        self._has_jumped |= is_lost or position > self._end
        if is_lost:
            self.close()
            self._start()
        while position >= self._end:
            self._unpack_more()
        offset = position - (self._end - len(self._chunk))
        if offset >= 0:
            return self._chunk[offset : offset + count]
        assert self._kept
        self._kept.seek(position)
        return self._kept.read(count)

    def _unpack_more(self) -> None:
        """Unpack the next chunk. After the last one, let `unpack` finish, since it may verify a checksum."""
        chunk = next(self._chunks, b"")
        end = self._end + len(chunk)
        if not chunk or end > self._size or (end == self._size and next(self._chunks, b"")):
            raise Unreadable("has another size than its archive states, so the archive is damaged. Fetch it again.")
        if self._kept and end > KEPT_IN_MEMORY and not self._has_jumped:
            self._kept.close()
            self._kept = None
        if self._kept and len(chunk) < self._size:  # a member of a single chunk needs no copy
            self._kept.seek(self._end)
            self._kept.write(chunk)
        self._chunk = chunk
        self._end = end

    def close(self) -> None:
        self._chunks.close()
        if self._kept:
            self._kept.close()
