"""The documents of files, pipes, data frames and corpora, a batch at a time."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.core.collections import alphabets_in, as_table
from gapsql.corpus import batches
from gapsql.documents.batch import Documents, from_corpus_table
from gapsql.documents.formats.sniffing import PACKED_ENDINGS
from gapsql.documents.letters.buffers import wrap
from gapsql.documents.paths import expand, frame_as_file, is_corpus, is_piped
from gapsql.documents.reading import File, ReadOptions
from gapsql.errors import GapsqlError, Message, Text
from gapsql.runtime.arrays import release_unused
from gapsql.runtime.scratch import scratch_folder
from gapsql.runtime.summary import Summary, tell_notes
from gapsql.runtime.threads import one_ahead

from . import files
from .open_corpus import OpenCorpus

USUAL_PACKING = 3.3  # how much a genome or a text is compressed
MOST_PACKING = 10  # about the most that they are
LONG_BYTES = 1 << 26  # after such a batch, free pages go back to the system, since the next may run on another thread


class Frame(NamedTuple):
    """A data frame is read as a Parquet file is. Its own `doc_id` and `alphabet` count, as in the functions."""

    file: File
    ids: pa.ChunkedArray | None
    alphabets: pa.Array | None

    @classmethod
    def of(cls, table: pa.Table, path: Path) -> "Frame":
        ids = table["doc_id"] if "doc_id" in table.column_names else None
        if ids and pa.types.is_integer(ids.type) and not ids.null_count and len(ids.unique()) == len(ids):
            ids = (table := table.sort_by("doc_id"))["doc_id"].cast(pa.int64())
        else:
            ids = None
        alphabets = pa.array(alphabets_in(table["alphabet"]), pa.string()) if "alphabet" in table.column_names else None
        return cls(frame_as_file(table, path), ids, alphabets)


class Sources:
    """The inputs in the order given. A corpus or a frame alone keeps its `doc_id`, and all else is numbered from 1."""

    def __init__(self, reading: ReadOptions, reword: Callable[[Text], Message]) -> None:
        self.inputs: list[File | Frame | OpenCorpus] = []
        self.reading, self.reword, self.log = reading, reword, Summary()
        self.pool: Executor | None = None  # reads the next batch while one is searched

    @classmethod
    @contextmanager
    def opened(
        cls, paths: Iterable[Any], reading: ReadOptions, reword: Callable[[Text], Message], pipes: bool
    ) -> Iterator["Sources"]:
        """`reword` adapts the readers' advice, which names the options of `load`."""
        sources = cls(reading, reword)
        with ExitStack() as stack:
            for are_files, group in groupby(paths, lambda path: isinstance(path, str) and not is_corpus(path)):
                if not are_files:
                    sources.inputs += [_opened(one, stack) for one in group]
                    continue
                names = list(group)
                found = expand(
                    names, spool=stack.enter_context(scratch_folder()) if pipes and is_piped(names) else None
                )
                sources.inputs += found.files
                sources.log.add(Summary(skipped=found.skipped, failures=[*found.failures]))
            sources._refuse_failures(sources.log)
            if all(one.is_ours for one in sources.inputs if isinstance(one, OpenCorpus)):
                sources.pool = stack.enter_context(ThreadPoolExecutor(1, "gapsql"))
            try:
                yield sources
            except GeneratorExit:  # a LIMIT was reached
                sources._tell_notes()
                raise
            sources._tell_notes()

    @property
    def only_corpus(self) -> OpenCorpus | None:
        return self.inputs[0] if len(self.inputs) == 1 and isinstance(self.inputs[0], OpenCorpus) else None

    def has_several_files(self) -> bool:
        return self.only_corpus.has_several_files() if self.only_corpus else len(self.inputs) > 1

    def expected_bytes(self) -> int:
        """Of text, for a progress bar."""
        files = [one if isinstance(one, File) else one.file for one in self.inputs if not isinstance(one, OpenCorpus)]
        sizes = (file.size * (USUAL_PACKING if file.name.endswith(PACKED_ENDINGS) else 1) for file in files)
        return int(sum(sizes)) + sum(one.expected_bytes() for one in self.inputs if isinstance(one, OpenCorpus))

    def most_bytes(self) -> int:
        """Return a high estimate of the bytes of text. Parquet and Arrow are compressed inside."""
        files = [one if isinstance(one, File) else one.file for one in self.inputs if not isinstance(one, OpenCorpus)]
        packed = (*PACKED_ENDINGS, ".parquet", ".arrow", ".feather", "frame")
        sizes = (file.size * (MOST_PACKING if file.name.endswith(packed) else 1) for file in files)
        return sum(sizes) + sum(one.expected_bytes() for one in self.inputs if isinstance(one, OpenCorpus))

    def rehearsed(self, threads: int) -> Iterator[Documents]:
        """Read the documents ahead of the search, without telling the notes that the search will tell."""
        for table in self.tables(Summary(), threads):
            yield from from_corpus_table(table)
            del table  # before the next is read

    def documents(self, threads: int) -> Iterator[Documents]:
        corpus = self.only_corpus
        stored = corpus.stored if corpus and not self.reading.alphabet and corpus.has_stored_repeats() else None
        tables = self.tables(self.log, threads)
        for table in one_ahead(tables, self.pool) if self.pool and threads > 1 else tables:
            yield from from_corpus_table(table, stored, is_passing=True)
            is_long = table.nbytes > LONG_BYTES
            del table  # before the next is read
            if is_long:
                release_unused()

    def tables(self, log: Summary, threads: int = 1) -> Iterator[pa.Table]:
        """With the columns of a corpus's `documents`, but for `length`."""
        count = 0
        for table, has_ids in self._tables(log, threads):
            if len(table):
                ids = wrap(np.arange(count + 1, (count := count + len(table)) + 1))
                yield table if has_ids and len(self.inputs) == 1 else table.set_column(0, "doc_id", ids)
            del table
        self._refuse_failures(log)

    def _tables(self, log: Summary, threads: int) -> Iterator[tuple[pa.Table, bool]]:
        for are_files, group in groupby(self.inputs, lambda one: isinstance(one, File)):
            inputs: list[Any] = list(group)
            if are_files:
                yield from map(
                    partial(_marked, False), files.tables(inputs, self.reading, log, threads)
                )  # a loop would hold the last
                self._refuse_failures(log)
                continue
            for one in inputs:
                if isinstance(one, OpenCorpus):
                    yield from map(partial(_marked, True), one.tables(self.reading.alphabet))
                else:
                    yield from ((table, one.ids is not None) for table in self._of_frame(one, log))

    def _of_frame(self, frame: Frame, log: Summary) -> Iterator[pa.Table]:
        own_alphabets = frame.alphabets is not None and not self.reading.alphabet
        for pieces in files.pieces(
            [frame.file], replace(self.reading, alphabet="text") if own_alphabets else self.reading, log
        ):
            rows = np.array([document.number - 1 for piece in pieces for document in piece.documents], np.int64)
            table = batches.to_table(pieces)
            if frame.ids is not None:
                table = table.set_column(0, "doc_id", frame.ids.take(rows))
            if own_alphabets and frame.alphabets is not None:
                table = table.drop_columns("alphabet").append_column("alphabet", frame.alphabets.take(rows))
            yield table

    def _refuse_failures(self, log: Summary) -> None:
        if log.failures:
            raise GapsqlError(self.reword(Message.joined("\n", log.failures)))

    def _tell_notes(self) -> None:
        self.log.notes[:] = map(self.reword, self.log.notes)
        tell_notes(self.log)


def _marked(has_ids: bool, table: pa.Table) -> tuple[pa.Table, bool]:
    return table, has_ids


def _opened(given: Any, stack: ExitStack) -> Frame | OpenCorpus:
    if isinstance(given, OpenCorpus):
        return given
    if isinstance(given, str):
        from .corpora import Corpus

        return stack.enter_context(Corpus.opened(given))
    return Frame.of(as_table(given), stack.enter_context(scratch_folder()) / "frame")
