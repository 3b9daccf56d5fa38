"""The work on a folder corpus, as tasks that run in this process or on a worker.

A part is one Parquet file for each table of the corpus. It holds some units: input files, or sections of one.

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
from gapsql.documents.source import note_reading
from gapsql.errors import GapsqlError
from gapsql.runtime.files import sync_file
from gapsql.runtime.summary import Summary
from gapsql.runtime.visibility import input_problem, work_folder_problem

from .manifest import ID_BITS, Units, part_path

_TEXT_COLUMNS = (
    "text",
    "meta",
    "copy_text",
    "unit",
)  # their values can be long, so Parquet keeps no least and greatest


@dataclass
class Workspace:
    """What every task needs to know of the load that it works for."""

    folder: Path  # the corpus
    staging: Path
    settings: Settings
    threads: int  # for each task
    on_cluster: bool = False

    def check_visible(self) -> None:
        """On a cluster's worker, refuse to go on if the corpus cannot be written from there."""
        if self.on_cluster and (problem := work_folder_problem(self.staging, self.folder, "the corpus")):
            raise GapsqlError(f"{problem} Put the corpus where every worker can write to it, under the same path.")

    def input_problem(self, file: File) -> str | None:
        """On a cluster's worker, say if an input cannot be seen from there. Otherwise return None."""
        if not self.on_cluster or file.path_on_disk is None:
            return None
        return input_problem(file.path_on_disk, file.source, is_piped=file.source == STDIN)


@dataclass
class StagedPart:
    """A part that a task has written into the staging folder."""

    name: str
    units: Units
    entries: list[StoredFile] = field(default_factory=list)  # of the units that were newly read
    summary: Summary = field(default_factory=Summary)


def staged_path(staging: Path, table: str, part: str) -> Path:
    """Return the path of one table's file of a part, while the part is in the staging folder."""
    return staging / f"{part}.{table}"


class PartWriter:
    """Writes one new part, with a file for each table even if that stays empty. The files are on disk on exit."""

    def __init__(self, workspace: Workspace) -> None:
        workspace.check_visible()
        self.name = uuid.uuid4().hex
        self.schemas = {"documents": DOCUMENTS}
        for query in workspace.settings.queries:
            self.schemas[query.search.name] = rows_schema(query.search)
        self.paths = {table: staged_path(workspace.staging, table, self.name) for table in self.schemas}
        self.writers = {table: _parquet_writer(self.paths[table], schema) for table, schema in self.schemas.items()}

    def write(self, table: str, rows: pa.Table) -> None:
        self.writers[table].write_table(rows)

    def __enter__(self) -> "PartWriter":
        return self

    def __exit__(self, *_: object) -> None:
        for table, writer in self.writers.items():
            writer.close()
            sync_file(self.paths[table])


def _parquet_writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    """Open a Parquet file. Positions and ids mostly rise from row to row, so they are stored as differences."""
    integers = [column.name for column in schema if pa.types.is_integer(column.type)]
    rising = [name for name in integers if name.endswith(("_pos", "_id"))]
    return pq.ParquetWriter(
        path,
        schema,
        compression="zstd",
        use_dictionary=[name for name in schema.names if name not in (*rising, "text")],
        column_encoding=dict.fromkeys(rising, "DELTA_BINARY_PACKED"),
        write_statistics=[name for name in schema.names if name not in _TEXT_COLUMNS],
        store_schema=False,
    )


def digest_files(workspace: Workspace, files: list[File]) -> list[str | OSError]:
    """Return each file's SHA-256, or the error in reading it. The error says so if a worker cannot see the file."""
    workspace.check_visible()
    digests = []
    for file in files:
        digest = known_files.digest(file)
        if isinstance(digest, OSError) and (problem := workspace.input_problem(file)):
            digest = OSError(digest.errno, problem)
        digests.append(digest)
    return digests


def split_file(_: Workspace, to_load: FileToLoad, letters: int) -> tuple[list[FileSection | None], Summary]:
    """Divide a file into sections of about so many letters, and return them with the notes on reading the file.

    The list [None] stands for the whole file. Finding exact record boundaries takes a pass over the file, which costs
    little beside searching it.
    """
    reader = batches.reader_for(to_load)
    summary = Summary()
    try:
        sections = reader.split(letters)
    except (Unreadable, OSError):
        return [None], summary  # the task that loads the file will say what is wrong
    if len(sections) > 1:
        note_reading(reader, summary)
    return sections, summary


def load_files(workspace: Workspace, units: list[FileToLoad]) -> StagedPart:
    """Read and search files, or a section of one, into a new part. An unreadable file is left out, as a failure."""
    with PartWriter(workspace) as writer:
        part = StagedPart(writer.name, {})
        broken = _write_until_broken(workspace, units, writer, part)
    if broken is None:
        return part
    # Rows cannot be taken out of a Parquet file, so begin again without the broken file.
    failure = part.summary.failures[-1]
    part = load_files(workspace, [unit for unit in units if unit is not broken])
    problem = workspace.input_problem(broken.file)  # another worker may have hashed the file
    part.summary.failures.append(f"{broken.file}: {problem}." if problem else failure)
    return part


def _write_until_broken(
    workspace: Workspace, units: list[FileToLoad], writer: PartWriter, part: StagedPart
) -> FileToLoad | None:
    """Write the units' documents and rows, and record each finished unit in `part`.

    If a unit turns out to be unreadable after some of it was written, stop and return that unit.
    """
    indexer = Indexer(workspace.settings, workspace.threads, writer.write)
    for batch in batches.read_batches(units, workspace.settings, part.summary, rehearse=False):
        if isinstance(batch, UnreadableFile):
            return batch.to_load
        # The texts get no name here, so that they are freed before the next are read.
        writer.write("documents", indexer.index(batches.to_table(batch), 0, part.summary))
        for piece in batch:
            if piece.entry.complete:
                unit_number = (piece.to_load.first_id or 0) >> ID_BITS
                part.units[unit_number] = piece.entry.key
                part.entries.append(piece.entry)
    return None


def reindex_part(workspace: Workspace, name: str, units: Units) -> StagedPart:
    """Write a new part with the documents of the part `name`, and the rows that the workspace's settings give."""
    with PartWriter(workspace) as writer:
        part = StagedPart(writer.name, units)
        indexer = Indexer(workspace.settings, workspace.threads, writer.write)
        for documents in _row_groups(workspace, "documents", name):
            writer.write("documents", indexer.index(documents.cast(DOCUMENTS), 0, part.summary))
    return part


def revise_part(workspace: Workspace, name: str, units: Units, moves: dict[str, str]) -> StagedPart:
    """Write a copy of the part `name` with only the given units, and with new sources for files that have moved."""
    unit_numbers = pa.array(list(units), pa.int64())
    with PartWriter(workspace) as writer:
        for table, schema in writer.schemas.items():
            for rows in _row_groups(workspace, table, name):
                unit_of_row = pc.shift_right(rows["doc_id"], ID_BITS)
                kept = rows.filter(pc.is_in(unit_of_row, unit_numbers))
                if table == "documents":
                    kept = _with_moved_sources(kept, moves)
                if len(kept):
                    writer.write(table, kept.cast(schema))
    return StagedPart(writer.name, {unit: moves.get(key, key) for unit, key in units.items()})


def _with_moved_sources(documents: pa.Table, moves: dict[str, str]) -> pa.Table:
    sources = [moves.get(source, source) for source in documents["source"].to_pylist()]
    return documents.set_column(documents.schema.get_field_index("source"), "source", pa.array(sources, pa.string()))


def _row_groups(workspace: Workspace, table: str, part: str) -> Iterator[pa.Table]:
    """Yield a committed part's rows of one table, a row group at a time."""
    with pq.ParquetFile(part_path(workspace.folder, table, part)) as file:
        for index in range(file.num_row_groups):
            yield file.read_row_group(index)
