"""Run any search, and return its rows in Arrow: as they come (`stream`), or all at once within a limit (`held`)."""

from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace

import pyarrow as pa

from gapsql.documents.batch import Documents
from gapsql.documents.letters.buffers import is_text
from gapsql.errors import ArgumentError, TooManyRows
from gapsql.limits import MAX_ROWS
from gapsql.notices import log
from gapsql.runtime.memory import machine_bytes
from gapsql.runtime.summary import counted
from gapsql.runtime.threads import in_order, threads_for

from . import defaults
from .arrow_rows import bytes_needed, to_table
from .columns import DOC_ID, NAME, SOURCE, schema_of
from .conditions import Condition, narrowed
from .search import Job, Rows, Search

EAGER_BYTES = 1 << 28  # of columns made during the search; they are wasted if it then passes a limit
HELD_SHARE = 0.5  # of the machine's memory, for rows that are held
RANKING_COPIES = 2  # of the rows, while they are sorted

_SHARED_TEXT = pa.dictionary(pa.int32(), pa.string())


def stream_schema(search: Search) -> pa.Schema:
    """Return the columns of `find` for rows that stream. The rows of one document share its name and its source."""
    columns = []
    for column in search.find_columns:
        is_shared = column in (NAME, SOURCE) and not search.ranking  # Arrow cannot sort by a dictionary
        columns.append(column._replace(type=_SHARED_TEXT) if is_shared else column)
    return schema_of(columns)


def stream(job: Job, schema: pa.Schema, conditions: Sequence[Condition] = ()) -> Generator[pa.Table, None, None]:
    """Yield the rows that meet the conditions, in tables with the columns of `schema`."""
    if job.search.ranking:
        yield held(job, schema, conditions=conditions)
        return
    for rows in _found(replace(job, streams=True), conditions):
        table = to_table(job.search, rows, schema, conditions)
        if len(table):
            _warn_of_blanks(job, rows.documents, table)
            yield table


def held(
    job: Job,
    schema: pa.Schema,
    copies: int = 1,
    by_document: bool = False,
    conditions: Sequence[Condition] = (),
    on_found: Callable[[Rows], None] = lambda rows: None,
) -> pa.Table:
    """Return all rows that meet the conditions as one table, in the order of the search's ranking if it has one.

    The caller will hold the rows `copies` times over, and they are refused if that takes too much memory.
    With `by_document`, each document's rows are ranked apart.
    `on_found` is called with the rows as the search yields them, before they are filtered or ranked.
    """
    if job.max_rows is None:
        job = replace(job, max_rows=MAX_ROWS)
    sort_keys = _sort_keys(job.search, by_document)
    if not sort_keys:
        return _gathered(job, schema, copies, conditions, on_found)
    missing = {name for name, _ in sort_keys} - set(schema.names)
    key_columns = schema_of(column for column in job.search.find_columns if column.name in missing)
    table = _gathered(job, pa.schema([*schema, *key_columns]), max(copies, RANKING_COPIES), conditions, on_found)
    if len(table) > 1:
        table = table.sort_by(sort_keys)
    return table.select(schema.names)


def _sort_keys(search: Search, by_document: bool) -> list[tuple[str, str]]:
    """Return a search's ranking as Arrow's `sort_by` takes it."""
    directions = {DOC_ID.name: "ascending"} if search.ranking and by_document else {}
    for key in search.ranking:
        directions.setdefault(key.removeprefix("-"), "descending" if key.startswith("-") else "ascending")
    return list(directions.items())


def _gathered(
    job: Job, schema: pa.Schema, copies: int, conditions: Sequence[Condition], on_found: Callable[[Rows], None]
) -> pa.Table:
    """Return all rows in the order in which they are found.

    The first rows become columns at once, while the threads search on. The rest stay in the engine's
    form, a fraction of the size, until it is known that they are not too many.
    """

    def convert(rows: Rows) -> pa.Table:
        return to_table(job.search, rows, schema, conditions)

    tables = []
    waiting: deque[Rows] = deque()
    size = 0
    documents = None
    for rows in _found(job, conditions):
        on_found(rows)
        documents = rows.documents
        size += bytes_needed(job.search, rows, schema)
        check_room(job.search, size * copies)
        if size <= EAGER_BYTES:
            tables.append(convert(rows))
        else:
            waiting.append(rows)
    threads = threads_for(len(waiting), job.threads)
    remaining = (waiting.popleft() for _ in range(len(waiting)))  # so that each is freed once it is converted
    tables += in_order(convert, remaining, threads)
    table = pa.concat_tables(tables) if tables else pa.Table.from_batches([], schema)
    _warn_of_blanks(job, documents, table)
    return table


def room() -> int:
    """Return the bytes that held rows may take."""
    return int(HELD_SHARE * machine_bytes())


def check_room(search: Search, size: int) -> None:
    """Refuse to hold rows of this many bytes if they are too many."""
    if size > room():
        raise too_many(search, f"rows that would take more than {room() / 2**30:.1f} GiB, half of the memory")


def too_many(search: Search, what: str) -> TooManyRows:
    """Return the error that a search has `what`, with advice on how to get fewer rows.

    `what` is a message's template.
    """
    floors = " or ".join(f"${parameter.name}" for parameter in search.parameters if parameter.is_floor)
    advice = f"Raise {floors}, or search less at once." if floors else "Search less at once."
    if not search.ranking:
        advice += " With `find` in SQL or the shell, and in `gapsql load`, the rows stream."
    return TooManyRows(f"{search.name} has {what}. {advice}")


def _found(job: Job, conditions: Sequence[Condition]) -> Iterator[Rows]:
    """Run a search. The conditions spare it work, and some of the rows may still fail them."""
    defaults.warn_of_hidden_rows(job.query, conditions)
    if job.search.needs_dna:  # before a condition leaves out documents, which must not turn into an error
        job = replace(job, documents=_dna_only(job))
    job = narrowed(job, conditions)
    alphabets: set[str] = set()

    def note_alphabet(documents: Documents) -> Documents:
        alphabets.add(documents.alphabet)
        return documents

    count = 0
    for rows in job.search.run(replace(job, documents=map(note_alphabet, job.documents))):
        count += rows.size
        if job.max_rows is not None and count > job.max_rows:
            raise too_many(job.search, f"more than $max_rows = {job.max_rows:,} rows")
        if rows.size:
            yield rows
    if not count and "protein" in alphabets:
        defaults.hint_at_scores_for_protein(job.query)


def _warn_of_blanks(job: Job, documents: Documents | None, table: pa.Table) -> None:
    """Warn of texts that a default has left NULL. Copies in a BLOB or a list are NULL whatever the arguments."""
    if documents is not None and is_text(documents.texts.type):
        defaults.warn_of_blank_texts(job.query, table)


def _dna_only(job: Job) -> Iterator[Documents]:
    """Yield the job's documents that are DNA. Tell how many others there were, and refuse if there were only others."""
    has_dna = False
    others: Counter[str] = Counter()  # by alphabet
    for documents in job.documents:
        if documents.alphabet == "dna":
            has_dna = has_dna or len(documents) > 0
            yield documents
        else:
            others[documents.alphabet] += len(documents)
    if others and not has_dna:
        raise ArgumentError(
            "{} needs DNA, and this is {}. If it is DNA, set $alphabet to dna.", job.search.name, " and ".join(others)
        )
    if others:
        log.info("%s needs DNA, and passed over %s.", job.search.name, counted(others.total(), "other document"))
