"""Sequences that will be searched many times, kept on disk as Arrow, so that they are unpacked and parsed only once."""

import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa

from gapsql.request.open_corpus import OpenCorpus

DISK_SHARE = 0.5  # of the free space


class PlainCopy(OpenCorpus):
    is_ours = True

    def __init__(self, files: list[Path]) -> None:
        self.files = files

    @classmethod
    def made(cls, tables: Iterable[pa.Table], folder: Path) -> "PlainCopy | None":
        """None if there is text among the documents, of which there may be any amount, or too little room."""
        files, room = list[Path](), DISK_SHARE * shutil.disk_usage(folder).free
        try:
            for table in tables:
                room -= table.nbytes
                if room < 0 or not {"dna", "protein"}.issuperset(table["alphabet"].to_pylist()):
                    break
                files.append(folder / f"{len(files)}.arrow")
                with pa.ipc.new_file(str(files[-1]), table.schema) as writer:
                    writer.write(table)
                del table  # before the next is read
            else:
                return cls(files)
        except OSError:  # the disk has filled up meanwhile
            pass
        for file in files:
            file.unlink(missing_ok=True)
        return None

    def tables(self, alphabet: str | None) -> Iterator[pa.Table]:
        """In the alphabets that they were read with."""
        return (pa.ipc.open_file(pa.memory_map(str(file))).read_all() for file in self.files)

    def has_stored_repeats(self) -> bool:
        return False
