"""Where output goes: the file's name says the format and the compression."""

import logging
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from gapsql.errors import GapsqlError
from gapsql.runtime.compression import Compression, compressing
from gapsql.runtime.files import check_writable, writing

TRACKS = ("bed", "gff3")
FASTAS = ("fasta", "sequences")  # the masked documents, and the rows' own letters
FORMATS = ("table", "csv", "tsv", "json", "jsonl", "parquet", *TRACKS, *FASTAS)

_COMPRESSIONS: dict[str, Compression] = {".gz": "gz", ".zst": "zst", ".xz": "xz", ".bz2": "bz2"}
_OTHER_ENDINGS = {"": "table", "txt": "table", "ndjson": "jsonl", "gff": "gff3"}
_OTHER_ENDINGS |= dict.fromkeys(("fa", "fna", "faa"), "fasta")


class Target(NamedTuple):
    format: str
    path: Path | None  # None is standard output
    raw: bool = False  # in CSV, leave text that looks like a formula as it is
    keep_mask: bool = False

    @classmethod
    def checked(cls, format: str | None, path: Path | None, raw: bool = False, keep_mask: bool = False) -> "Target":
        """Make a target from a command's options, and refuse a file that cannot be written."""
        target = cls.from_options(format, path, raw, keep_mask)
        if path is not None:
            check_writable(path)
        return target

    @classmethod
    def from_options(
        cls, format: str | None, path: Path | None, raw: bool = False, keep_mask: bool = False
    ) -> "Target":
        """Make a target from a command's options, without looking at the disk."""
        if format is None and (format := format_by_name(path)) not in FORMATS:
            raise GapsqlError(
                f"gapsql writes no .{format} files. Choose another ending, such as .csv for a spreadsheet. "
                f"Pass --format to keep this one, with one of {', '.join(FORMATS)}."
            )
        if format not in FORMATS:
            raise GapsqlError(f"--format must be one of {', '.join(FORMATS)}, not {format!r}.")
        if format == "parquet" and path is None and sys.stdout.isatty():
            raise GapsqlError("Parquet is not for a terminal. Name a file with -o.")
        if keep_mask and format != "fasta":
            raise GapsqlError("--keep-mask is for masked FASTA. Pass --format fasta, or end the name of -o in .fa.")
        return cls(format, path, raw, keep_mask)

    @property
    def compression(self) -> Compression | None:
        compression = _COMPRESSIONS.get(self.path.suffix.lower()) if self.path else None
        indexable = self.format in (*TRACKS, *FASTAS)  # by tabix or samtools
        return "bgzf" if compression == "gz" and indexable else compression

    def write(self, chunks: Iterable[Any]) -> None:
        with writing(self.path) as file, compressing(file, self.compression) as stream:
            stream.writelines(chunks)


def format_by_name(path: Path | None) -> str:
    if path and path.suffix.lower() in _COMPRESSIONS:
        path = path.with_suffix("")
    ending = path.suffix[1:].lower() if path else ""
    return _OTHER_ENDINGS.get(ending, ending)


def warn_of_shared(name: str) -> None:
    logging.getLogger("gapsql").warning("Several documents are named %r, and a track cannot tell them apart.", name)
