"""What the formats of archives share: the archive itself, its members, and the limit on its unpacked size."""

import os
from typing import NamedTuple

from gapsql.documents.locations.input_cache import InputCache
from gapsql.documents.locations.trees import EntryKind
from gapsql.documents.reading import File, FileChanged, Origin, Unreadable

# An archive may unpack to so many times its size, and in any case to so many bytes. Most texts pack 3 to 10 times.
MAX_EXPANSION = 100
ALWAYS_ALLOWED_BYTES = 256 << 20


class Archive(NamedTuple):
    """An archive, as it was when it was listed."""

    file: File
    modified: int | None  # the time, unless the archive is remote
    cache: InputCache

    @classmethod
    def of(cls, file: File, cache: InputCache) -> "Archive":
        return cls(file, _modified(file), cache)

    def check_unchanged(self) -> None:
        """Refuse an archive that was written to since it was listed, for its members may now lie elsewhere."""
        if _modified(self.file) != self.modified:
            raise FileChanged("its archive has changed while it was read. Try again when nothing writes to it.")


def _modified(file: File) -> int | None:
    return None if file.origin else os.stat(file.path).st_mtime_ns


class Member(NamedTuple):
    """One entry in the list of an archive."""

    path: str  # as the archive has it
    kind: EntryKind
    size: int
    origin: Origin
    card: bytes | None = None  # the beginning of a README.md, if it is dear to read later


def check_unpacked_size(unpacked: int, archive_size: int) -> None:
    """Refuse an archive that unpacks past the limit. A small one could otherwise keep gapsql busy for days."""
    limit = max(MAX_EXPANSION * archive_size, ALWAYS_ALLOWED_BYTES)
    if unpacked > limit:
        raise Unreadable(
            f"unpacks to more than {limit:,} bytes. The limit is {MAX_EXPANSION} times an archive's size, or "
            f"{ALWAYS_ALLOWED_BYTES >> 20} MiB if that is more. If you trust it, unpack it and name the folder."
        )
