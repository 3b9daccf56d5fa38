"""Run any search, and turn its rows into Arrow tables: as they come, or all at once within a limit."""

import logging
from collections import Counter, deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.documents.batch import Documents
from gapsql.documents.letters.buffers import is_text, wrap
from gapsql.errors import ArgumentError, TooManyRows
from gapsql.limits import MAX_ROWS
from gapsql.runtime.memory import machine_bytes
from gapsql.runtime.summary import counted
from gapsql.runtime.threads import in_order, threads_for

from . import defaults
from .columns import DOCUMENT, NAME, SOURCE, schema_of
from .conditions import Condition, narrowed
from .search import Job, Rows, Search

EAGER_BYTES = 1 << 28  # of columns made during the search; they are wasted if it then passes a limit
HELD_SHARE = 0.5  # of the machine's memory, for rows that are held
RANKING_COPIES = 2  # of the rows, while they are sorted

_REPEATED_TEXT = pa.dictionary(pa.int32(), pa.string())


def stream_schema(search: Search) -> pa.Schema:
    """The columns of `find`. Where rows stream, they share their document's name and source."""
    shared = () if search.ranking else (NAME, SOURCE)
    return schema_of(one._replace(type=_REPEATED_TEXT) if one in shared else one for one in search.find_columns)


def stream(job: Job, schema: pa.Schema, conditions: Sequence[Condition] = ()) -> Generator[pa.Table, None, None]:
    """These columns of the rows that meet the conditions, in parts."""
    if job.search.ranking:
        yield held(job, schema, conditions=conditions)
        return
    for rows in _found(replace(job, streams=True), conditions):
        if len(table := _table(job.search, rows, schema, conditions)):
            _warn_of_blanks(job, rows.documents, table)
            yield table


def held(
    job: Job, schema: pa.Schema, copies: int = 1, by_document: bool = False, conditions: Sequence[Condition] = ()
) -> pa.Table:
    """All rows, of which the caller will hold so many copies. With `by_document`, each document's are ranked apart.

    The first rows become columns at once, while the threads search on. The rest stay in the engine's
    form, a fraction of the size, until it is known that they are not too many.
    """
    job, ranking = with_row_limit(job), job.search.ranking
    ranking = ("doc_id", *ranking) if ranking and by_document else ranking
    keys = {name.lstrip("-"): "descending" if name[0] == "-" else "ascending" for name in reversed(ranking)}
    needed = [one for one in job.search.find_columns if one.name in keys and one.name not in schema.names]
    wider = pa.schema([*schema, *schema_of(needed)])
    row_bytes = sum(field.type.byte_width if pa.types.is_primitive(field.type) else 4 for field in _unpacked(wider))
    has_text = any(field.type == pa.string() and field.name not in ("name", "source") for field in wider)
    done, waiting, size = list[pa.Table](), deque[Rows](), 0
    documents = None
    for rows in _found(job, conditions):
        documents = rows.documents
        size += rows.size * (row_bytes + _naming_bytes(rows, wider)) + rows.text_bytes * has_text
        check_room(job.search, size * max(copies, RANKING_COPIES if ranking else 1))
        if size <= EAGER_BYTES:
            done.append(_table(job.search, rows, wider, conditions))
        else:
            waiting.append(rows)
    later = (waiting.popleft() for _ in range(len(waiting)))  # so that each is freed once converted
    threads = threads_for(len(waiting), job.threads)
    done += in_order(lambda rows: _table(job.search, rows, wider, conditions), later, threads)
    table = pa.concat_tables(done) if done else pa.Table.from_batches([], wider)
    _warn_of_blanks(job, documents, table)
    return (table.sort_by(list(reversed(keys.items()))) if keys and len(table) > 1 else table).select(schema.names)


def with_row_limit(job: Job) -> Job:
    return job if job.max_rows is not None else replace(job, max_rows=MAX_ROWS)


def room() -> int:
    """The bytes that held rows may take."""
    return int(HELD_SHARE * machine_bytes())


def check_room(search: Search, size: int) -> None:
    if size > room():
        raise too_many(search, f"rows that would take more than {room() / 2**30:.1f} GiB, half of the memory")


def too_many(search: Search, what: str) -> TooManyRows:
    floors = " or ".join(f"${parameter.name}" for parameter in search.parameters if parameter.is_floor)
    advice = f"Raise {floors}, or search less at once." if floors else "Search less at once."
    streams = "" if search.ranking else " With `find` in SQL or the shell, and in `gapsql load`, the rows stream."
    return TooManyRows(f"{search.name} has {what}. {advice}{streams}")


def past_max_rows(job: Job) -> TooManyRows:
    return too_many(job.search, f"more than $max_rows = {job.max_rows:,} rows")


def _found(job: Job, conditions: Sequence[Condition]) -> Iterator[Rows]:
    """Run a search. The conditions spare it work, and some of the rows may still fail them."""
    defaults.warn_of_hidden_rows(job.query, conditions)
    job = narrowed(job, conditions)
    alphabets: set[str] = set()

    def note_alphabet(documents: Documents) -> Documents:
        alphabets.add(documents.alphabet)
        return documents

    count = 0
    batches = map(note_alphabet, _dna_only(job) if job.search.needs_dna else job.documents)
    for rows in job.search.run(replace(job, documents=batches)):
        count += rows.size
        if job.max_rows is not None and count > job.max_rows:
            raise past_max_rows(job)
        if rows.size:
            yield rows
    if not count and "protein" in alphabets:
        defaults.hint_at_scores_for_protein(job.query)


def _warn_of_blanks(job: Job, documents: Documents | None, table: pa.Table) -> None:
    """The copies in a BLOB or a list of token ids are never spelled, whatever the arguments."""
    if documents is not None and is_text(documents.texts.type):
        defaults.warn_of_blank_texts(job.query, table)


def _dna_only(job: Job) -> Iterator[Documents]:
    counts = Counter[str]()
    for documents in job.documents:
        counts[documents.alphabet] += len(documents)
        if documents.alphabet == "dna":
            yield documents
    has_dna = counts.pop("dna", 0)
    if counts and not has_dna:
        raise ArgumentError(
            "{} needs DNA, and this is {}. If it is DNA, set $alphabet to dna.", job.search.name, " and ".join(counts)
        )
    if counts:
        others = counted(counts.total(), "other document")
        logging.getLogger("gapsql").info("%s needs DNA, and passed over %s.", job.search.name, others)


def _unpacked(schema: pa.Schema) -> Iterable[pa.Field]:
    return (field for field in schema if field.type != pa.bool_())


def _naming_bytes(rows: Rows, schema: pa.Schema) -> int:
    """What a row's name and source take, on average."""
    if rows.documents is None:
        return 0
    columns = {"name": rows.documents.names, "source": rows.documents.sources}
    return sum(column.nbytes // len(column) for name, column in columns.items() if column and name in schema.names)


def _table(search: Search, rows: Rows, schema: pa.Schema, conditions: Sequence[Condition]) -> pa.Table:
    made: dict[str, Any] = {}

    def column(name: str) -> Any:
        if name not in made:
            made[name] = values() if callable(values := rows.columns[name]) else values
        return made[name]

    def array(name: str, dtype: pa.DataType) -> Any:
        if name in rows.columns or rows.documents is None:
            return _as_arrow(column(name), dtype)
        if name == "doc_id":
            return wrap(rows.documents.ids[column(DOCUMENT)])
        values = {"name": rows.documents.names, "source": rows.documents.sources}[name]
        owners = wrap(np.ascontiguousarray(column(DOCUMENT), np.int32))
        values = _as_arrow(pa.nulls(len(rows.documents)) if values is None else values, pa.string())
        return (
            pa.DictionaryArray.from_arrays(owners, values, safe=False) if dtype != values.type else values.take(owners)
        )

    dtypes, kept = {one.name: one.type for one in search.find_columns}, np.ones(rows.size if conditions else 0, bool)
    for condition in conditions:
        kept &= condition.holds(array(condition.column, dtypes[condition.column]))
    if conditions and not kept.any():
        return pa.Table.from_batches([], schema)
    if not schema.names:  # the rows are only counted
        return pa.table([pa.nulls(int(kept.sum()) if conditions else rows.size)], ["counted"]).select([])
    table = pa.Table.from_arrays([array(field.name, field.type) for field in schema], schema=schema)
    return table if kept.all() else table.filter(kept)


def _as_arrow(values: Any, dtype: pa.DataType) -> Any:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values if values.type == dtype else values.cast(dtype)
    if isinstance(values, np.ndarray) and (pa.types.is_integer(dtype) or pa.types.is_floating(dtype)):
        return wrap(np.ascontiguousarray(values, f"{'i' if pa.types.is_integer(dtype) else 'f'}{dtype.byte_width}"))
    return pa.array(values, dtype)
