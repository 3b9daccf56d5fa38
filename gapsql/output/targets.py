"""Where output goes, and in which format. A file's name says its format and its compression."""

import logging
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from gapsql.errors import SHELL, ArgumentError, Message
from gapsql.limits import MAX_LETTERS
from gapsql.parameters import Parameter, count, refuse
from gapsql.runtime.compression import Compression, compressing
from gapsql.runtime.files import check_writable, writing

TRACKS = ("bed", "gff3")
FASTAS = ("fasta", "sequences")  # the masked documents, and the rows' own letters
MASKS = ("fasta", "bedgraph")  # these show all of each document, and what the rows cover of it
TABLES = ("table", "csv", "tsv", "json", "jsonl", "parquet")  # these take any columns
FORMATS = (*TABLES, *TRACKS, "bedgraph", "paf", *FASTAS)


def _letter(name: str, value: Any) -> str:
    """Parse one letter from A to Z, in either case."""
    if not (isinstance(value, str) and len(value) == 1 and value.isascii() and value.isalpha()):
        refuse(name, value, "one letter, such as N")
    return value


WINDOW = Parameter("window", count, 10_000, "In bedGraph, the letters of one window.")
MASK_WITH = Parameter("mask_with", _letter, None, "In masked FASTA, write this in the place of lower case.", "LETTER")

_COMPRESSIONS: dict[str, Compression] = {".gz": "gz", ".zst": "zst", ".xz": "xz", ".bz2": "bz2"}
# The endings that are not themselves the name of their format.
_FORMAT_OF_ENDING = {
    "": "table",
    "txt": "table",
    "ndjson": "jsonl",
    "gff": "gff3",
    "bg": "bedgraph",
    "bdg": "bedgraph",
    "fa": "fasta",
    "fna": "fasta",
    "faa": "fasta",
}


class Target(NamedTuple):
    """A file or standard output, with the format to write there."""

    format: str
    path: Path | None  # None is standard output
    raw: bool = False  # in CSV, leave text that looks like a formula as it is
    keep_mask: bool = False  # in masked FASTA, leave the input's lower case as it is
    mask_with: str | None = None  # in masked FASTA, the letter that stands for each masked one
    window: int = WINDOW.default  # in bedGraph

    @classmethod
    def checked(
        cls,
        format: str | None,
        path: Path | None,
        raw: bool = False,
        keep_mask: bool = False,
        mask_with: str | None = None,
        window: str | None = None,
    ) -> "Target":
        """Make a target from a command's options. Refuse options that clash, and a file that cannot be written."""
        choices = ", ".join(FORMATS)
        if format is None:
            format = format_by_name(path)
            if format not in FORMATS:
                raise ArgumentError(
                    "gapsql writes no .{} files. Choose another ending, such as .csv for a spreadsheet. "
                    "Pass $format to keep this one, with one of {}.",
                    format,
                    choices,
                )
        if format not in FORMATS:
            raise ArgumentError("$format must be one of {}, not {!r}.", choices, format)
        if format == "parquet" and path is None and sys.stdout.isatty():
            raise ArgumentError("Parquet is not for a terminal. Name a file with $output.")
        if (keep_mask or mask_with is not None) and format != "fasta":
            option = "$keep_mask" if keep_mask else "$mask_with"
            raise ArgumentError(f"{option} is for masked FASTA. Pass $format=fasta, or end the name of $output in .fa.")
        if window is not None and format != "bedgraph":
            raise ArgumentError(
                "$window is for a density track. Pass $format=bedgraph, or end the name of $output in .bedgraph."
            )
        letter = MASK_WITH.value({MASK_WITH.name: mask_with})
        window_letters = min(WINDOW.value({WINDOW.name: window}), MAX_LETTERS)
        if path is not None:
            check_writable(path)
        return cls(format, path, raw, keep_mask, letter, window_letters)

    @property
    def compression(self) -> Compression | None:
        """The compression that the file's name asks for. Gzip is BGZF where tabix or samtools could index the file."""
        if self.path is None:
            return None
        compression = _COMPRESSIONS.get(self.path.suffix.lower())
        if compression == "gz" and self.format in (*TRACKS, "bedgraph", *FASTAS):
            return "bgzf"
        return compression

    def write(self, chunks: Iterable[Any]) -> None:
        """Write chunks of bytes to the target, compressed as its name asks."""
        with writing(self.path) as file, compressing(file, self.compression) as stream:
            stream.writelines(chunks)


def format_by_name(path: Path | None) -> str:
    """Return the format that a file's name says, or else its unknown ending. `a.gff.gz` gives `gff3`."""
    if path is None:
        return "table"
    if path.suffix.lower() in _COMPRESSIONS:
        path = path.with_suffix("")
    ending = path.suffix.removeprefix(".").lower()
    return _FORMAT_OF_ENDING.get(ending, ending)


def about_options(template: str, *values: object) -> str:
    """Word a `Message` that names options of the output, such as the format.

    Only the shell has those options. They keep its spelling also under `gapsql query`, whose other messages are
    spelled for SQL.
    """
    return Message(template, *values).worded(SHELL)


def warn_of_shared_name(name: str) -> None:
    """Warn that a track is ambiguous, since several documents have this name."""
    logging.getLogger("gapsql").warning("Several documents are named %r, and a track cannot tell them apart.", name)
