"""What `gapsql find` does once its arguments are parsed: it searches, and writes the rows as they come.

This file needs neither Typer nor, for CSV, TSV and PAF, DuckDB. Both take longer to load than many searches take.
"""

import sys
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from gapsql.core import running
from gapsql.core.columns import DOC_ID, NAME, SOURCE, Column, in_shown_order
from gapsql.core.extra_columns import MARGIN, SEQUENCE_COLUMNS, with_record_lengths, with_sequences
from gapsql.core.search import Job, Query, Search
from gapsql.documents import reading
from gapsql.documents.batch import Documents
from gapsql.documents.reading import Wanted
from gapsql.errors import GapsqlError, Message
from gapsql.notices import log
from gapsql.output import delimited, paf
from gapsql.output.targets import FORMATS, MASKS, TRACKS, Target, warn_of_shared_name
from gapsql.request.find import RECORD_PREFIX, FindRequest
from gapsql.request.sources import Sources
from gapsql.runtime.progress import Progress
from gapsql.runtime.summary import Summary

from .arguments import arguments_set

QUIET_SECONDS = 1  # a shorter search shows no progress
WATCHED_NAMES = 100_000  # so many documents are checked for having the same name


def find(
    name: str,
    paths: list[str] | None,
    where: str | None = None,
    format: str | None = None,
    output: Path | None = None,
    raw: bool = False,
    margin: str | None = None,
    keep_mask: bool = False,
    mask_with: str | None = None,
    window: str | None = None,
    variables: list[str] | None = None,
    **options: Any,
) -> None:
    """Run `gapsql find`. The `options` are the search's own parameters, and those for reading files."""
    if format in reading.FORMATS and format not in FORMATS:  # such as fastq, which `load` takes under this flag
        options["input_format"] = format
        format = None
    request = FindRequest.checked(name, paths, arguments_set(variables) | options)
    target = Target.checked(format, output, raw, keep_mask, mask_with, window)
    if margin is not None and target.format != "sequences":
        raise GapsqlError("--margin is for --format sequences.")
    write(request, where, target, margin=MARGIN.value({MARGIN.name: margin}))


def write(
    request: FindRequest, where: str | None, target: Target, shown: list[Column] | None = None, margin: int = 0
) -> None:
    """Search, and write the rows that meet the condition `where`. By default they have the shell's usual columns."""
    with request.opened(pipes=True) as (job, sources), _showing_progress(job, sources, target) as job:
        search = job.search
        if not where:
            _explain_chance(job.query)
        own_columns = shown or _shell_columns(search, sources)
        columns = [column.name for column in (*own_columns, *search.record_columns)]
        schema = pa.schema(map(running.stream_schema(search).field, columns))
        if target.format == "paf":
            _write_paf(job, where, target)
        elif not where and target.format in delimited.DELIMITERS and delimited.can_write(schema):
            batches = (batch for table in running.stream(job, schema) for batch in table.to_batches())
            target.write(delimited.lines(target, columns, batches))
        else:
            _write_through_duckdb(job, _as_read_again(request, sources), columns, where, target, margin)


def _shell_columns(search: Search, sources: Sources) -> list[Column]:
    """Return the search's own columns, after the document's name. The source is added if there are several files."""
    if NAME not in search.columns:
        return list(search.columns)
    columns = [NAME, *search.columns]
    if sources.has_several_files():
        columns.append(SOURCE)
    return list(in_shown_order(columns))


def _as_read_again(request: FindRequest, sources: Sources) -> Iterator[pa.Table]:
    """Return the documents with their metas, to be read a second time without telling their notes again."""
    return sources.tables(Wanted(metas=True, as_is=request.as_is), Summary())


def _write_paf(job: Job, where: str | None, target: Target) -> None:
    """Write pairs of copies as PAF. Only a condition needs DuckDB."""
    search = with_record_lengths(job.search)
    job = replace(job, query=replace(job.query, search=search), documents=_warning_of_shared_names(job.documents))
    columns = paf.needed_columns(search)
    if not where:
        schema = pa.schema(map(running.stream_schema(search).field, columns))
        target.write(paf.lines(running.stream(job, schema)))
        return
    from gapsql.extension import scripts
    from gapsql.extension.where import rows_meeting

    with scripts.session() as connection:
        target.write(paf.lines(rows_meeting(connection, job, columns, where)))


def _write_through_duckdb(
    job: Job, documents: Iterator[pa.Table], columns: list[str], where: str | None, target: Target, margin: int
) -> None:
    """Write the rows where SQL has to filter or spell them. Some formats need other columns than those to be shown.

    Only a mask or a density track reads the `documents`.
    """
    from gapsql.extension import scripts
    from gapsql.extension.where import rows_meeting
    from gapsql.output import masks, results

    search = job.search
    if target.format in (*TRACKS, "bedgraph"):
        job = replace(job, documents=_warning_of_shared_names(job.documents))
    if target.format in TRACKS:
        if search.ranking and NAME in search.columns and DOC_ID.name not in columns:
            columns.append(DOC_ID.name)  # by which the track puts the records back in their order
    elif target.format == "sequences":
        job = replace(job, query=replace(job.query, search=with_sequences(search, margin)))
        columns += [column.name for column in SEQUENCE_COLUMNS]
    elif target.format in MASKS:
        places = [column.name for column in (*search.columns, DOC_ID) if column.name.endswith(("doc_id", "_pos"))]
        columns = list(dict.fromkeys(places)) if NAME in search.columns else columns
    with scripts.session() as connection:
        connection.execute(f"SET threads = {job.threads}")
        tables = rows_meeting(connection, job, columns, where)
        if target.format in (*TRACKS, "sequences"):
            tables = map(partial(_without_track_names, search), tables)
        parts = map(connection.from_arrow, tables)
        if target.format in MASKS:
            if search.track and search.track.masks_other_copy and job.against is None:
                parts = map(masks.with_other_copies, parts)
            results.write_mask(connection, parts, documents, target)
        else:
            results.write_parts(connection, parts, target, search, in_order=not search.ranking)


def _without_track_names(search: Search, table: pa.Table) -> pa.Table:
    """Put the prefix before each record's column, such as `score`, that a track would take for a fact of the row."""
    from gapsql.output.tracks import MEANINGFUL_COLUMNS

    names = [column.name for column in search.record_columns if column.name.lower() in MEANINGFUL_COLUMNS]
    return table.rename_columns({name: RECORD_PREFIX + name for name in names})


@contextmanager
def _showing_progress(job: Job, sources: Sources, target: Target) -> Iterator[Job]:
    """Give a job a progress bar, unless its rows go to the terminal, where a bar would break them up."""
    with closing(Progress(after_seconds=QUIET_SECONDS)) as progress:
        if target.path or not sys.stdout.isatty():
            progress.begin(job.search.name, sources.expected_bytes())
        yield replace(job, advance=progress.advance)


def _explain_chance(query: Query) -> None:
    """Say how to get fewer rows, if a search that lists chance repeats has only its defaults."""
    search = query.search
    if search.lists_chance and query == search.query({}):
        floor = next(parameter.name for parameter in search.parameters if parameter.is_floor)
        log.info(Message(f"These are all {search.name}, most of them short and by chance. ${floor} narrows them."))


def _warning_of_shared_names(batches: Iterable[Documents]) -> Iterator[Documents]:
    """Pass the documents on, and warn of the first name that two of them have."""
    seen: set[str] = set()
    has_warned = False
    for batch in batches:
        if batch.names and not has_warned and len(seen) < WATCHED_NAMES:
            for name in batch.names.to_pylist():
                if name in seen:
                    warn_of_shared_name(name)
                    has_warned = True
                    break
                seen.add(name)
        yield batch
