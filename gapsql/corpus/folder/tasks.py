"""The work on a folder corpus, as tasks that run in this process or on a worker.

A task only ever writes a new part, under a fresh name, into the staging folder. The client moves the
parts of the results that it gets into place. So a task that dies, runs twice or ends late changes nothing.
"""

import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gapsql.corpus import batches, known_files
from gapsql.corpus.batches import DOCUMENTS
from gapsql.corpus.indexing import Indexer, rows_schema
from gapsql.corpus.known_files import FileToLoad, StoredFile
from gapsql.corpus.settings import Settings
from gapsql.corpus.store import UnreadableFile
from gapsql.documents.reader import FileSection
from gapsql.documents.reading import STDIN, File, Unreadable
from gapsql.errors import GapsqlError
from gapsql.runtime.files import sync_file
from gapsql.runtime.summary import Summary
from gapsql.runtime.visibility import input_problem, work_folder_problem

from .manifest import ID_BITS, part_path


@dataclass
class Workspace:
    """What every task needs to know."""

    folder: Path
    staging: Path
    settings: Settings
    threads: int
    on_cluster: bool = False

    def check_visible(self) -> None:
        """On a cluster's worker, refuse to go on if the corpus cannot be written from there."""
        if self.on_cluster and (problem := work_folder_problem(self.staging, self.folder, "the corpus")):
            raise GapsqlError(f"{problem} Put the corpus where every worker can write to it, under the same path.")

    def input_problem(self, file: File) -> str | None:
        """On a cluster's worker, say if an input cannot be seen from there."""
        return input_problem(file.path, file.source, file.source == STDIN) if self.on_cluster else None


@dataclass
class Written:
    part: str
    units: dict[int, str]
    entries: list[StoredFile] = field(default_factory=list)
    summary: Summary = field(default_factory=Summary)


class PartWriter:
    """One new part: a file for each table, even if it stays empty."""

    def __init__(self, site: Workspace) -> None:
        site.check_visible()
        self.name = uuid.uuid4().hex
        schemas = {"documents": DOCUMENTS} | {
            query.search.name: rows_schema(query.search) for query in site.settings.queries
        }
        self.paths = {table: site.staging / f"{self.name}.{table}" for table in schemas}
        self.writers = {table: _writer(self.paths[table], schema) for table, schema in schemas.items()}

    def write(self, table: str, rows: pa.Table) -> None:
        self.writers[table].write_table(rows)

    def __enter__(self) -> "PartWriter":
        return self

    def __exit__(self, *_: object) -> None:
        for table, writer in self.writers.items():
            writer.close()
            sync_file(self.paths[table])


def _writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    rising = [name for name in schema.names if name.endswith(("_pos", "_id"))]
    return pq.ParquetWriter(
        path,
        schema,
        compression="zstd",
        use_dictionary=[name for name in schema.names if name not in (*rising, "text")],
        column_encoding=dict.fromkeys(rising, "DELTA_BINARY_PACKED"),
        write_statistics=[name for name in schema.names if name not in ("text", "meta", "copy_text", "unit")],
        store_schema=False,
    )


def digest_files(site: Workspace, files: list[File]) -> list[str | OSError]:
    site.check_visible()
    digests = list(map(known_files.digest, files))
    for number, digest in enumerate(digests):
        if isinstance(digest, OSError) and (problem := site.input_problem(files[number])):
            digests[number] = OSError(digest.errno, problem)
    return digests


def split_file(_: Workspace, job: FileToLoad, letters: int) -> tuple[list[FileSection | None], Summary]:
    """Finding exact record boundaries takes a pass over the file, which costs little beside searching it."""
    reader, summary = batches.reader_for(job), Summary()
    try:
        parts = reader.split(letters)
    except (Unreadable, OSError):
        return [None], summary  # the task that loads it will say what is wrong
    if len(parts) > 1:
        batches.note_reading(reader, summary)
    return parts, summary


def load_files(site: Workspace, jobs: list[FileToLoad]) -> Written:
    summary = Summary()
    with PartWriter(site) as part:
        written, indexer = Written(part.name, {}, summary=summary), Indexer(site.settings, site.threads, part.write)
        for batch in batches.read(jobs, site.settings, summary, rehearse=False):
            if isinstance(batch, UnreadableFile):
                break
            part.write("documents", indexer.index(batches.to_table(batch), 0, summary))
            for piece in batch:
                if piece.entry.complete:
                    written.entries.append(piece.entry)
                    written.units[(piece.job.first_id or 0) >> ID_BITS] = piece.entry.key
        else:
            return written
    # Rows cannot be taken out of a Parquet file, so begin again without the broken one.
    written = load_files(site, [job for job in jobs if job is not batch.job])
    problem = site.input_problem(batch.job.file)  # another worker may have hashed the file
    written.summary.failures.append(f"{batch.job.file}: {problem}." if problem else summary.failures[-1])
    return written


def reindex_part(site: Workspace, name: str, units: dict[int, str]) -> Written:
    with PartWriter(site) as part:
        written, indexer = Written(part.name, units), Indexer(site.settings, site.threads, part.write)
        for documents in _row_groups(site, "documents", name):
            part.write("documents", indexer.index(documents.cast(DOCUMENTS), 0, written.summary))
    return written


def revise_part(site: Workspace, name: str, units: dict[int, str], moves: dict[str, str]) -> Written:
    """A copy of a part with only these units, and with new sources for files that have moved."""
    with PartWriter(site) as part:
        for table, writer in part.writers.items():
            for rows in _row_groups(site, table, name):
                kept = rows.filter(pc.is_in(pc.shift_right(rows["doc_id"], ID_BITS), pa.array(list(units), pa.int64())))
                if table == "documents":
                    sources = pa.array(
                        [moves.get(source, source) for source in kept["source"].to_pylist()], pa.string()
                    )
                    kept = kept.set_column(kept.schema.get_field_index("source"), "source", sources)
                if len(kept):
                    part.write(table, kept.cast(writer.schema))
    return Written(part.name, {unit: moves.get(key, key) for unit, key in units.items()})


def _row_groups(site: Workspace, table: str, part: str) -> Iterator[pa.Table]:
    with pq.ParquetFile(part_path(site.folder, table, part)) as file:
        for index in range(file.num_row_groups):
            yield file.read_row_group(index)
