"""List a tar archive, and open its members.

A compressed tar can only be read from its start. So it is unpacked once to list it, and its members are then read in
its own order, each with the cursor that an earlier member has left.
"""

import io
import posixpath
import tarfile
from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple, cast

from gapsql.documents.formats.streams import compression
from gapsql.documents.formats.streams.open_file import OpenFile, open_unbuffered
from gapsql.documents.locations.trees import EntryKind
from gapsql.documents.reading import Content, File, Unreadable
from gapsql.documents.side_files import CARD_LENGTH
from gapsql.runtime import ctrl_c

from .archive import Archive, Member, check_unpacked_size
from .rewinding import Chunks, Rewindable

_TRUNCATED = "is truncated: it lacks the end of a tar archive. Fetch it again."


class _Cursor:
    """The unpacked bytes of a tar archive, as a file that `tarfile` can read. It only moves forward."""

    def __init__(self, file: File) -> None:
        self.position = 0
        self._file_size = file.size
        self._watched = open_unbuffered(file)
        self._source = OpenFile(io.BufferedReader(self._watched))
        self._chunks = self._source.chunks()
        self._chunk = b""  # the last that was unpacked
        self._end = 0  # of that chunk
        self.is_compressed = self._source.compression is not None

    def tell(self) -> int:
        return self.position

    def seek(self, position: int) -> None:
        if position < self.position:  # only a header with a negative size leads back
            raise tarfile.ReadError("a header is invalid")
        check_unpacked_size(position, self._file_size)
        self.position = position

    def read(self, count: int) -> bytes:
        """Return the next bytes. There are fewer than `count` only at the end of the archive."""
        check_unpacked_size(self.position + count, self._file_size)
        if not self.is_compressed:
            self._source.raw.seek(self.position)
            data = self._source.raw.read(max(count, 0))
            self.position += len(data)
            return data
        parts = []
        while count > 0 and self._unpack_up_to_position():
            offset = self.position - (self._end - len(self._chunk))
            parts.append(self._chunk[offset : offset + count])
            self.position += len(parts[-1])
            count -= len(parts[-1])
        return b"".join(parts)

    def _unpack_up_to_position(self) -> bool:
        """Unpack the chunk that holds the position. Return False if the archive ends before it."""
        while self.position >= self._end:
            ctrl_c.check()
            try:
                self._chunk = next(self._chunks, b"")
            except Unreadable as error:  # the decompressor takes a failed read for damage
                raise self._watched.fault or error from None
            self._end += len(self._chunk)
            if not self._chunk:
                return False
        return True

    def close(self) -> None:
        self._source.raw.close()


class _TarMember(NamedTuple):
    """The `Origin` of a member, whose bytes begin at `offset` in the unpacked archive."""

    archive: Archive
    offset: int
    size: int
    is_compressed: bool

    @property
    def path_on_disk(self) -> str | None:
        return self.archive.file.path_on_disk

    def open(self) -> Content:
        self.archive.check_unchanged()
        if self.is_compressed:
            return Rewindable(self._unpack, self.size)
        return _Stretch(open_unbuffered(self.archive.file), self.offset)

    def _unpack(self) -> Chunks:
        """Yield the member's bytes, and leave the cursor for the next member."""
        file, _, cache = self.archive
        cursor = cast("_Cursor | None", cache.take_handle(file.source, self.offset)) or _Cursor(file)
        end = self.offset + self.size
        try:
            cursor.seek(self.offset)
            while chunk := cursor.read(min(compression.CHUNK, end - cursor.position)):
                yield chunk
        except GeneratorExit:  # the reader needs no more
            pass
        except BaseException:
            cursor.close()
            raise
        cache.give_back(file.source, cursor)


class _Stretch(NamedTuple):
    """The `Content` of a member of an archive that is not compressed."""

    archive: io.RawIOBase
    offset: int

    def read_at(self, position: int, count: int) -> bytes:
        self.archive.seek(self.offset + position)
        return io.RawIOBase.read(self.archive, count) or b""  # by way of `readinto`, which notices a change

    def close(self) -> None:
        self.archive.close()


def members(archive: Archive) -> list[Member]:
    """List a tar archive in its own order. Refuse one that is truncated or damaged, or that unpacks past the limit."""
    with closing(_Cursor(archive.file)) as cursor:
        listed = []
        for header in _headers(cursor):
            ctrl_c.check()
            kind = _kind_of(header)
            card = None
            if kind is EntryKind.FILE and posixpath.basename(header.name) == "README.md":
                card = cursor.read(min(header.size, CARD_LENGTH))
            origin = _TarMember(archive, header.offset_data, header.size, cursor.is_compressed)
            listed.append(Member(header.name, kind, header.size, origin, card))
        return listed


class _StrictHeader(tarfile.TarInfo):
    """A header that refuses damage. `tarfile` takes a bad or missing header for the end of the archive."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> "_StrictHeader":
        try:
            return super().fromtarfile(archive)
        except tarfile.EOFHeaderError:  # type: ignore[attr-defined]  # a block of zeros, which is the true end
            raise
        except (tarfile.EmptyHeaderError, tarfile.TruncatedHeaderError):  # type: ignore[attr-defined]
            raise Unreadable(_TRUNCATED) from None
        except tarfile.HeaderError as error:
            raise tarfile.ReadError(str(error)) from None


def _headers(cursor: _Cursor) -> Iterator[tarfile.TarInfo]:
    """Yield each member's header, with the cursor at the member's first byte. Then check the archive's end."""
    try:
        with tarfile.TarFile(fileobj=cursor, tarinfo=_StrictHeader, encoding="utf-8", errors="backslashreplace") as tar:  # type: ignore[arg-type]
            for header in tar:
                if header.size < 0:
                    raise tarfile.ReadError("a header is invalid")
                yield header
    except (tarfile.TarError, ValueError, OverflowError, RecursionError) as error:
        if isinstance(error, Unreadable):
            raise
        if not cursor.read(1):
            raise Unreadable(_TRUNCATED) from None
        raise Unreadable(
            f"is no tar archive, or is damaged ({error}). Fetch it again, or rename it if it is something else."
        ) from None
    while padding := cursor.read(io.DEFAULT_BUFFER_SIZE):  # reading to the end also verifies the compression's checksum
        if padding.strip(b"\0"):
            raise Unreadable(
                "goes on after the end of a tar archive, so it is damaged, or is several archives joined. "
                "Fetch it again, or unpack it with `tar --ignore-zeros` and name the folder."
            )


def _kind_of(header: tarfile.TarInfo) -> EntryKind:
    if header.isdir():
        return EntryKind.FOLDER
    if header.issym() or header.islnk():
        return EntryKind.LINK
    return EntryKind.FILE if header.isreg() and not header.issparse() else EntryKind.SPECIAL
