"""`find` in the shell: write a search's rows as they come."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

from ..errors import Message
from ..extension import scripts
from ..finding.extras import SEQUENCE_COLUMNS, with_sequences
from ..finding.request import Request
from ..finding.sources import Sources
from ..output import masking, results
from ..output.export import warn_of_shared
from ..output.targets import TRACKS, Target
from ..runtime.summary import Summary
from ..search.columns import NAME, SOURCE, Column
from ..search.documents import Documents
from ..search.model import Query, Search
from .where import chosen

WATCHED_NAMES = 100_000  # so many documents are checked for namesakes


def _shell_columns(search: Search, sources: Sources) -> list[Column]:
    if NAME not in search.columns:
        return list(search.columns)
    return list(dict.fromkeys((NAME, *search.columns, *[SOURCE] * sources.has_several_files())))


def write(
    request: Request, where: str | None, target: Target, shown: list[Column] | None = None, margin: int = 0
) -> None:
    search = request.query.search
    if not where:
        _explain_chance(request.query)
    with request.opened(pipes=True) as (job, sources), scripts.session() as connection:
        connection.execute(f"SET threads = {job.threads}")
        if target.format in TRACKS:
            job = replace(job, documents=_watching_names(job.documents))
        columns = [column.name for column in shown or _shell_columns(search, sources)]
        if target.format == "sequences":
            job = replace(job, query=replace(job.query, search=with_sequences(search, margin)))
            columns += [column.name for column in SEQUENCE_COLUMNS]
        if target.format == "fasta":
            columns = [
                one.name for one in search.find_columns if one.name == "doc_id" or one.name.endswith("_pos")
            ] or columns
        parts = map(connection.from_arrow, chosen(connection, job, columns, where))
        if target.format == "fasta":
            target.write(masking.masked(connection, parts, sources.tables(Summary()), target.keep_mask))
        else:
            results.write_parts(connection, parts, target, search, in_order=not search.ranking)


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
