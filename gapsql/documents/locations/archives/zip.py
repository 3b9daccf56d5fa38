"""List a zip archive, and open its members."""

import io
import stat
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import NamedTuple, cast

from gapsql.documents.formats.streams.compression import CHUNK
from gapsql.documents.formats.streams.open_file import open_unbuffered
from gapsql.documents.locations.trees import EntryKind
from gapsql.documents.reading import Content, File, Unreadable

from .archive import Archive, Member, check_unpacked_size
from .rewinding import Chunks, Rewindable

_IS_ENCRYPTED = 0x1  # among a member's flags
_HAS_UTF8_NAME = 0x800
_MADE_ON_UNIX = 3
# Of a member in bzip2 or LZMA, `zipfile` unpacks all that it reads, whatever size the header states.
# So many bytes of those cannot unpack to more than about 150 MB.
_CAUTIOUS_READ = 128


class _OpenZip:
    """An open zip archive. It is kept between members, since opening it reads the whole list of members."""

    position = 0  # it can read any member

    def __init__(self, file: File) -> None:
        self._raw = io.BufferedReader(open_unbuffered(file))
        try:
            with _refusing_damage("is no zip archive, or is truncated or damaged"):
                self.zip = zipfile.ZipFile(self._raw)
        except BaseException:
            self._raw.close()
            raise

    def close(self) -> None:
        self._raw.close()


@contextmanager
def _refusing_damage(problem: str) -> Iterator[None]:
    try:
        yield
    except (Unreadable, MemoryError):
        raise
    except NotImplementedError as error:
        raise Unreadable(f"is packed in a way that gapsql cannot read ({error}). Unpack the archive first.") from None
    except Exception as error:  # each decompressor has its own type
        raise Unreadable(f"{problem} ({str(error) or 'it ends too early'}). Fetch it again.") from None


class _ZipMember(NamedTuple):
    """The `Origin` of a member."""

    archive: Archive
    header: zipfile.ZipInfo

    @property
    def path_on_disk(self) -> str | None:
        return self.archive.file.path_on_disk

    def open(self) -> Content:
        self.archive.check_unchanged()
        if self.header.flag_bits & _IS_ENCRYPTED:
            raise Unreadable("is encrypted. Unpack the archive with its password, and name the folder.")
        if self.header.CRC and not self.header.file_size:  # nothing would be read, and so nothing verified
            raise Unreadable("is damaged in its archive (it has a checksum, but no bytes). Fetch it again.")
        return Rewindable(self._unpack, self.header.file_size)

    def _unpack(self) -> Chunks:
        """Yield the member's bytes, of which `zipfile` gives no more than the header states, and verify them."""
        file, _, cache = self.archive
        opened = cast(_OpenZip | None, cache.take_handle(file.source, 0)) or _OpenZip(file)
        try:
            with _refusing_damage("is damaged in its archive"), opened.zip.open(self.header) as member:
                size = CHUNK
                if self.header.compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
                    size = _CAUTIOUS_READ
                    member.MIN_READ_SIZE = size  # type: ignore[attr-defined]
                pieces = iter(lambda: member.read(size), b"")
                while chunk := b"".join(islice(pieces, CHUNK // size)):
                    yield chunk
        finally:
            cache.give_back(file.source, opened)


def members(archive: Archive) -> list[Member]:
    """List a zip archive. Refuse one that is truncated, or that unpacks past the limit."""
    opened = _OpenZip(archive.file)
    headers = opened.zip.infolist()
    archive.cache.give_back(archive.file.source, opened)
    check_unpacked_size(sum(header.file_size for header in headers), archive.file.size)
    return [Member(_path_of(one), _kind_of(one), one.file_size, _ZipMember(archive, one)) for one in headers]


def _path_of(header: zipfile.ZipInfo) -> str:
    """Return a member's path. Many programs write UTF-8 without saying so, and some write Windows' backslashes."""
    path = header.filename
    if not header.flag_bits & _HAS_UTF8_NAME:
        with suppress(UnicodeError):
            path = path.encode("cp437").decode()
    return path.replace("\\", "/")


def _kind_of(header: zipfile.ZipInfo) -> EntryKind:
    mode = header.external_attr >> 16 if header.create_system == _MADE_ON_UNIX else 0
    if _path_of(header).endswith("/") or stat.S_ISDIR(mode):
        return EntryKind.FOLDER
    return (
        EntryKind.LINK if stat.S_ISLNK(mode) else EntryKind.FILE
    )  # what `zip` has read from a pipe has the mode of a pipe
