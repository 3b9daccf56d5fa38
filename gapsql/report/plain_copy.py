"""Sequences that will be searched many times, kept on disk as Arrow, so that they are unpacked and parsed only once."""

import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa

from gapsql.request.open_corpus import OpenCorpus

DISK_SHARE = 0.5  # the most that the copy may take of the free space


class PlainCopy(OpenCorpus):
    """A copy of some documents in Arrow files, which `find` reads as if it were a corpus."""

    is_ours = True

    def __init__(self, files: list[Path]) -> None:
        self.files = files

    @classmethod
    def made(cls, tables: Iterable[pa.Table], folder: Path) -> "PlainCopy | None":
        """Write batches of documents into a folder, and return the copy.

        Return None if there is too little room, or if any document is text, of which there may be any amount.
        """
        files: list[Path] = []
        room = DISK_SHARE * shutil.disk_usage(folder).free
        try:
            for table in tables:
                room -= table.nbytes
                has_only_sequences = set(table["alphabet"].to_pylist()) <= {"dna", "protein"}
                if room < 0 or not has_only_sequences:
                    break
                file = folder / f"{len(files)}.arrow"
                files.append(file)
                with pa.ipc.new_file(str(file), table.schema) as writer:
                    writer.write(table)
                del table  # it may hold a chromosome, so free it before the next is read
            else:
                return cls(files)
        except OSError:  # the disk has filled up meanwhile
            pass
        for file in files:
            file.unlink(missing_ok=True)
        return None

    def tables(self, alphabet: str | None) -> Iterator[pa.Table]:
        """Return the batches of documents. They keep the alphabets that they were read with, whatever is asked."""
        return (pa.ipc.open_file(pa.memory_map(str(file))).read_all() for file in self.files)

    def has_stored_repeats(self) -> bool:
        return False
