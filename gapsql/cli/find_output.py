"""`find` in the shell: write a search's rows as they come."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import chain

import pyarrow as pa

from gapsql.core import running
from gapsql.core.columns import DOC_ID, NAME, SOURCE, Column
from gapsql.core.extra_columns import SEQUENCE_COLUMNS, with_sequences
from gapsql.core.search import Job, Query, Search
from gapsql.documents.batch import Documents
from gapsql.errors import Message
from gapsql.output import delimited
from gapsql.output.targets import TRACKS, Target, warn_of_shared
from gapsql.request.find import FindRequest
from gapsql.request.sources import Sources
from gapsql.runtime.progress import Progress
from gapsql.runtime.summary import Summary

QUIET_SECONDS = 1  # a shorter search shows no progress
WATCHED_NAMES = 100_000  # so many documents are checked for namesakes


def _shell_columns(search: Search, sources: Sources) -> list[Column]:
    if NAME not in search.columns:
        return list(search.columns)
    return list(dict.fromkeys((NAME, *search.columns, *[SOURCE] * sources.has_several_files())))


def write(
    request: FindRequest, where: str | None, target: Target, shown: list[Column] | None = None, margin: int = 0
) -> None:
    search = request.query.search
    if not where:
        _explain_chance(request.query)
    with request.opened(pipes=True) as (job, sources), showing_progress(job, sources, target) as job:
        columns = [column.name for column in shown or _shell_columns(search, sources)]
        schema = pa.schema(map(running.stream_schema(search).field, columns))
        if not where and target.format in delimited.DELIMITERS and delimited.can_spell(schema):
            batches = (batch for table in running.stream(job, schema) for batch in table.to_batches())
            target.write(delimited.lines(target, columns, batches))
        else:
            _through_duckdb(job, sources, columns, where, target, margin)


def _through_duckdb(
    job: Job, sources: Sources, columns: list[str], where: str | None, target: Target, margin: int
) -> None:
    from gapsql.extension import scripts
    from gapsql.extension.where import chosen
    from gapsql.output import masking, results

    search = job.search
    if target.format in TRACKS:
        job = replace(job, documents=_watching_names(job.documents))
        if search.ranking and NAME in search.columns and DOC_ID.name not in columns:
            columns.append(DOC_ID.name)  # by which the track puts the records back in their order
    elif target.format == "sequences":
        job = replace(job, query=replace(job.query, search=with_sequences(search, margin)))
        columns += [column.name for column in SEQUENCE_COLUMNS]
    elif target.format == "fasta":
        columns = [one.name for one in search.find_columns if one.name.endswith(("doc_id", "_pos"))] or columns
    with scripts.session() as connection:
        connection.execute(f"SET threads = {job.threads}")
        parts = map(connection.from_arrow, chosen(connection, job, columns, where))
        if target.format == "fasta":
            target.write(masking.masked(connection, parts, sources.tables(Summary()), target.keep_mask))
        else:
            results.write_parts(connection, parts, target, search, in_order=not search.ranking)


@contextmanager
def showing_progress(job: Job, sources: Sources, target: Target) -> Iterator[Job]:
    """A bar would break up rows that go to the same terminal."""
    with closing(Progress(after_seconds=QUIET_SECONDS)) as progress:
        if target.path or not sys.stdout.isatty():
            progress.begin(job.search.name, sources.expected_bytes())
        yield replace(job, advance=progress.advance)


def _explain_chance(query: Query) -> None:
    if query.search.lists_chance and query == query.search.query({}):
        floor = next(parameter.name for parameter in query.search.parameters if parameter.is_floor)
        advice = f"These are all {query.search.name}, most of them short and by chance. ${floor} narrows them."
        logging.getLogger("gapsql").info(Message(advice))


def _watching_names(batches: Iterable[Documents]) -> Iterator[Documents]:
    seen, batches = set[str](), iter(batches)
    for batch in batches:
        for name in batch.names.to_pylist() if batch.names and len(seen) < WATCHED_NAMES else ():
            if name in seen:
                warn_of_shared(name)
                yield from chain([batch], batches)
                return
            seen.add(name)
        yield batch
