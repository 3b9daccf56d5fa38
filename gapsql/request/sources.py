"""The documents of files, pipes, data frames and corpora, a batch at a time."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.documents import file_batch, record_columns, source
from gapsql.documents.batch import Documents, from_table
from gapsql.documents.file_batch import FileBatch
from gapsql.documents.formats.sniffing import PACKED_ENDINGS
from gapsql.documents.formats.tables.fields import folded
from gapsql.documents.frames import Frame
from gapsql.documents.letters.buffers import one_array, wrap
from gapsql.documents.paths import expand, is_corpus, is_piped
from gapsql.documents.reader import Reader
from gapsql.documents.reading import File, ReadOptions, Wanted
from gapsql.errors import GapsqlError, Message, Text
from gapsql.runtime.arrays import release_unused
from gapsql.runtime.scratch import scratch_folder
from gapsql.runtime.summary import Summary, tell_notes
from gapsql.runtime.threads import one_ahead

from .open_corpus import OpenCorpus

USUAL_PACKING = 3.3  # how much a genome or a text is compressed
MOST_PACKING = 10  # about the most that they are
LONG_BYTES = 1 << 26  # after such a batch, free pages go back to the system, since the next may run on another thread

Input = File | Frame | OpenCorpus


class Sources:
    """The inputs in the order given. A corpus or a frame alone keeps its `doc_id`, and all else is numbered from 1."""

    def __init__(self, reading: ReadOptions, reword: Callable[[Text], Message]) -> None:
        self.inputs: list[Input] = []
        self.reading = reading
        self.reword = reword  # adapts the readers' advice, which names the options of `load`
        self.summary = Summary()
        self.first_with_own_ids: Text | None = None  # it has a column `doc_id` and is numbered anew
        self.first_with_moved_positions: Text | None = None  # normalising has moved the positions in a cell
        self._pool: Executor | None = None  # reads the next batch while one is searched

    @classmethod
    @contextmanager
    def opened(
        cls, paths: Iterable[Any], reading: ReadOptions, reword: Callable[[Text], Message], pipes: bool
    ) -> Iterator["Sources"]:
        """Find the files, and open the corpora. With `pipes`, standard input may be among the paths."""
        sources = cls(reading, reword)
        with ExitStack() as stack:
            for are_files, group in groupby(paths, lambda path: isinstance(path, str) and not is_corpus(path)):
                if are_files:
                    sources._add_files(list(group), pipes, stack)
                else:
                    sources.inputs += [_opened(one, stack) for one in group]
            sources.refuse_failures(sources.summary)
            if all(_may_be_read_ahead(one) for one in sources.inputs):
                sources._pool = stack.enter_context(ThreadPoolExecutor(1, "gapsql"))
            yield sources

    def _add_files(self, paths: list[str], pipes: bool, stack: ExitStack) -> None:
        spool = stack.enter_context(scratch_folder()) if pipes and is_piped(paths) else None
        found = expand(paths, spool=spool)
        self.inputs += found.files
        self.summary.add(Summary(skipped=found.skipped, failures=[*found.failures]))

    @property
    def only_corpus(self) -> OpenCorpus | None:
        return self.inputs[0] if len(self.inputs) == 1 and isinstance(self.inputs[0], OpenCorpus) else None

    def has_several_files(self) -> bool:
        return self.only_corpus.has_several_files() if self.only_corpus else len(self.inputs) > 1

    def expected_bytes(self) -> int:
        """Return about how much text there is, for a progress bar."""
        return sum(_text_bytes(one, PACKED_ENDINGS, USUAL_PACKING) for one in self.inputs)

    def most_bytes(self) -> int:
        """Return a high estimate of the bytes of text, or 0 if the documents cannot be read twice."""
        if any(isinstance(one, Frame) and not one.size for one in self.inputs):
            return 0
        packed = (*PACKED_ENDINGS, ".parquet", ".arrow", ".feather")
        return sum(_text_bytes(one, packed, MOST_PACKING) for one in self.inputs)

    def read_for_measuring(self, wanted: Wanted, threads: int) -> Iterator[Documents]:
        """Read the documents ahead of the search, without telling the notes that the search will tell."""
        for table in self.tables(wanted, Summary(), threads):
            yield from from_table(table)
            del table  # before the next is read

    def documents(self, wanted: Wanted, threads: int) -> Iterator[Documents]:
        """Yield the documents for a search. With several threads, the next batch is read while one is searched."""
        corpus = self.only_corpus
        stored = corpus.stored if corpus and not self.reading.alphabet and corpus.has_stored_repeats() else None
        tables = self.tables(wanted, self.summary, threads)
        for table in one_ahead(tables, self._pool) if self._pool and threads > 1 else tables:
            yield from from_table(table, stored, is_passing=True)
            is_long = table.nbytes > LONG_BYTES
            del table  # before the next is read
            if is_long:
                release_unused()

    def tables(self, wanted: Wanted, summary: Summary, threads: int = 1) -> Iterator[pa.Table]:
        """Yield the documents in tables like those of `file_batch.to_table`. The readers' notes go to `summary`."""
        count = 0
        keeps_ids = self.only_corpus or self._only_frames_ids() is not None
        for table in self._unnumbered_tables(wanted, summary, threads):
            if not keeps_ids:
                table = table.set_column(0, "doc_id", wrap(np.arange(count + 1, count + len(table) + 1)))
            count += len(table)
            if len(table):
                yield table
            del table  # before the next is read

    def _only_frames_ids(self) -> Any:
        """Return the ids of a frame that is the only input, or else None."""
        return self.inputs[0].ids if len(self.inputs) == 1 and isinstance(self.inputs[0], Frame) else None

    def _unnumbered_tables(self, wanted: Wanted, summary: Summary, threads: int) -> Iterator[pa.Table]:
        for are_corpora, group in groupby(self.inputs, lambda one: isinstance(one, OpenCorpus)):
            inputs: list[Any] = list(group)
            if are_corpora:
                for corpus in inputs:
                    tables = corpus.tables(self.reading.alphabet)
                    yield from map(partial(_with_own_columns, wanted), tables)  # a loop would hold the last
            else:
                groups = file_batch.grouped(self._batches(inputs, wanted, summary, threads))
                yield from map(self._as_table, groups)
                self.refuse_failures(summary)

    def _as_table(self, batches: list[FileBatch]) -> pa.Table:
        numbers = np.concatenate([batch.numbers for batch in batches])
        ids = self._only_frames_ids()
        return file_batch.to_table(batches, numbers if ids is None else ids[numbers - 1])

    def _batches(
        self, inputs: list[File | Frame], wanted: Wanted, summary: Summary, threads: int
    ) -> Iterator[FileBatch]:
        """Yield the documents of files and frames, up to the first that cannot be read."""
        for one in inputs:
            if summary.failures:
                return
            if isinstance(one, Frame):
                if "doc_id" in map(folded, one.schema.names) and self._only_frames_ids() is None:
                    self.first_with_own_ids = self.first_with_own_ids or "the data frame"
                yield from one.read(self.reading, wanted, summary)
            else:
                reader = Reader(one, self.reading)
                batches = source.read_noted(reader, wanted, summary, threads)
                yield from map(partial(self._note_ids_and_moved_positions, reader), batches)

    def _note_ids_and_moved_positions(self, reader: Reader, batch: FileBatch) -> FileBatch:
        """Pass a file's batch on, and remember what about the file may mislead the user."""
        if "doc_id" in map(folded, reader.decision.column_names):
            self.first_with_own_ids = self.first_with_own_ids or str(reader.file)
        if reader.has_moved_positions:
            self.first_with_moved_positions = self.first_with_moved_positions or str(reader.file)
        return batch

    def refuse_failures(self, summary: Summary) -> None:
        if summary.failures:
            raise GapsqlError(self.reword(Message.joined("\n", summary.failures)))

    def tell_notes(self) -> None:
        """Tell the user what the readers have guessed and skipped."""
        self.summary.notes[:] = map(self.reword, self.summary.notes)
        tell_notes(self.summary)


def _opened(given: Any, stack: ExitStack) -> Frame | OpenCorpus:
    if isinstance(given, OpenCorpus):
        return given
    if isinstance(given, str):
        from .corpora import Corpus

        return stack.enter_context(Corpus.opened(given))
    return Frame.of(given)


def _may_be_read_ahead(one: Input) -> bool:
    """Return whether another thread may read an input. A stream may come from a connection that is not for threads."""
    if isinstance(one, OpenCorpus):
        return one.is_ours
    return isinstance(one, File) or one.size > 0


def _text_bytes(one: Input, packed_endings: tuple[str, ...], packing: float) -> int:
    """Estimate an input's bytes of text. A file whose name has one of the endings holds `packing` times its size."""
    if isinstance(one, OpenCorpus):
        return one.expected_bytes()
    is_packed = isinstance(one, File) and one.name.endswith(packed_endings)
    return int(one.size * packing) if is_packed else one.size


def _with_own_columns(wanted: Wanted, table: pa.Table) -> pa.Table:
    """Add the wanted columns to some documents of a corpus, which has them in its `meta`."""
    if not wanted.columns:
        return table
    metas = record_columns.parsed(one_array(table["meta"])) if "meta" in table.column_names else [None] * len(table)
    for number, (name, dtype) in enumerate(wanted.columns):
        values = [record_columns.cell_of(meta, name) for meta in metas]
        table = table.append_column(file_batch.own_column_name(number), record_columns.from_values(values, dtype))
    return table
