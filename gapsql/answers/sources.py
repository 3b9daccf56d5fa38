"""The documents of files, pipes and corpora, a batch at a time."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from ..corpus import batches, manifest
from ..corpus.catalogue import Job
from ..corpus.schema import each_range, stored_settings
from ..corpus.settings import Settings
from ..corpus.tuning import CACHE_BYTES, evict
from ..errors import GapsqlError
from ..extension import scripts
from ..letters.buffers import one_array, wrap
from ..readers.model import NO_PRECEDENT, File, Options
from ..readers.paths import expand
from ..runtime.summary import Summary, tell_notes
from ..sqltext import sql


def is_corpus(path: str) -> bool:
    """A Parquet corpus has a folder of documents beside its manifest; a corpus.json alone may be anyone's."""
    place = Path(path).expanduser()
    if place.is_dir():
        return (place / manifest.NAME).is_file() and (place / "documents").is_dir()
    with suppress(OSError):
        if place.is_file():
            with place.open("rb") as file:
                return file.read(12)[8:] == b"DUCK"
    return False


@dataclass
class Sources:
    """Files, and the paths of corpora, in the order given."""

    inputs: list[File | str]
    reading: Options
    reword: Callable[[str], str]  # the readers' advice, which names the options of `load`
    log: Summary = field(default_factory=Summary)

    @classmethod
    @contextmanager
    def opened(
        cls, paths: list[str], reading: Options, output: Path | None, reword: Callable[[str], str] = str
    ) -> Iterator["Sources"]:
        sources = cls([], reading, reword)
        with tempfile.TemporaryDirectory(prefix="gapsql-") as spool:
            for corpora, group in groupby(paths, is_corpus):
                if corpora:
                    sources.inputs += group
                else:
                    found = expand(group, spool=Path(tempfile.mkdtemp(dir=spool)))
                    sources.inputs += found.files
                    sources.log.add(Summary(skipped=found.skipped, failures=found.failures))
            sources._refuse_failures()
            read = {Path(one.path if isinstance(one, File) else one).resolve() for one in sources.inputs}
            if output and output.resolve() in read | {folder / manifest.NAME for folder in read}:
                raise GapsqlError(f"{output} is among the inputs. Write to another file.")
            yield sources
        sources.log.notes[:] = map(sources._reworded, sources.log.notes)
        tell_notes(sources.log)

    @property
    def only_corpus(self) -> str | None:
        """If that is all there is, and no option reads it in another way."""
        alone = len(self.inputs) == 1 and not self.reading.alphabet
        return self.inputs[0] if alone and isinstance(self.inputs[0], str) else None

    def documents(self) -> Iterator[pa.Table]:
        """With the columns of a corpus's `documents`, numbered from 1. `length` is not filled in."""
        for table in self._tables():
            ids = np.arange(len(table)) + self.log.documents + 1
            self.log.documents += len(table)
            if len(table):
                yield table.set_column(0, "doc_id", wrap(ids))
        self._refuse_failures()

    def store(self, connection: Connection, name: str) -> None:
        """Make a table of the documents. DuckDB moves a large one to its temporary folder."""
        connection.execute(sql("find/documents", table=name))
        size = 0
        for table in self.documents():
            lengths = _lengths(table)
            connection.from_arrow(table.set_column(3, "length", wrap(lengths))).insert_into(name)
            if (size := size + table.nbytes) > CACHE_BYTES:
                evict(connection)

    def _tables(self) -> Iterator[pa.Table]:
        for are_files, group in groupby(self.inputs, lambda one: isinstance(one, File)):
            if not are_files:
                yield from (table for corpus in group for table in self._stored(str(corpus)))
                continue
            jobs = (Job(file, "", self.reading, NO_PRECEDENT) for file in group if isinstance(file, File))
            for pieces in batches.read(jobs, Settings((), {}), self.log, rehearse=False):
                self._refuse_failures()
                if isinstance(pieces, list):
                    yield batches.to_table(pieces)

    def _stored(self, corpus: str) -> Iterator[pa.Table]:
        with scripts.reading(corpus, None) as connection:
            stored_settings(connection, corpus)
            for ids in each_range(connection, may_evict=True):
                yield connection.sql(sql("find/stored"), params=[self.reading.alphabet, *ids]).to_arrow_table()

    def _refuse_failures(self) -> None:
        if self.log.failures:
            raise GapsqlError(self._reworded("\n".join(self.log.failures)))

    def _reworded(self, message: str) -> str:
        return self.reword(message).replace("--format", "--input-format")


def _lengths(documents: pa.Table) -> np.ndarray:
    import pyarrow.compute as pc

    from ..letters import words

    lengths = np.array(pc.utf8_length(documents["text"]), np.int32)
    if (in_words := np.array(pc.equal(documents["alphabet"], "words"))).any():
        lengths[in_words] = words.count(one_array(documents["text"].filter(in_words)))
    return lengths
