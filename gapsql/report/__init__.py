"""One offline HTML page about what stands out in some files. All its figures come from SQL, which it shows."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from gapsql.corpus.schema import stored_settings
from gapsql.documents.locations import input_cache, urls
from gapsql.documents.paths import expand, is_corpus, is_piped
from gapsql.documents.reading import Wanted
from gapsql.errors import GapsqlError
from gapsql.extension import find, scripts
from gapsql.output.targets import Target
from gapsql.request.find import FindRequest
from gapsql.runtime.progress import Progress
from gapsql.runtime.scratch import scratch_folder
from gapsql.runtime.summary import Summary
from gapsql.sqltext import literal

from .plain_copy import PlainCopy

try:
    from . import chance, genomes, template, texts
    from .genes import Genes
    from .queries import ReportQueries
except ImportError:
    raise GapsqlError(
        "The report needs Matplotlib and Jinja. In gapsql's folder, run: pip install '.[report]'"
    ) from None


def report(paths: list[str], features: list[str], reading: Mapping[str, Any], output: Path) -> None:
    """Write the report on some files, or on a corpus.

    `features` are annotation files that name the genes, and `reading` holds the options for reading the documents.
    """
    with closing(Progress()) as progress, input_cache.shared():
        genes = Genes(features) if features else None
        Target("html", output).write(_page(paths, genes, reading, progress))


def _page(paths: list[str], genes: Genes | None, reading: Mapping[str, Any], progress: Progress) -> Iterator[bytes]:
    """Yield the page. As a generator, this does no work if the output turns out not to be writable."""
    stored = _stored_repeats(paths, progress)
    with _readable_again(paths) as files, scripts.reading(":memory:") as connection, scratch_folder() as folder:
        progress.begin("Report: reading", 1)
        if copy := _plain_copy(files, reading, folder):
            find.substitute(connection, copy)
        shown_arguments = _find_arguments(list(map(urls.without_credentials, files)), reading)
        queries = ReportQueries(connection, progress, _find_arguments(files, reading), shown_arguments)
        queries = queries.prepare("documents")
        page = template.render(name=_title(paths), **_sections(queries, genes), **stored)
    yield page.encode()


def _sections(queries: ReportQueries, genes: Genes | None) -> dict[str, Any]:
    """Return the template's variables for the sections. A section is None if no document is of its alphabet."""
    totals = {row["alphabet"]: row for row in queries.ask("totals").rows}
    sequence_alphabets = totals.keys() - {"text"}
    return {
        "totals": totals,
        "chances": [chance.section(queries, alphabet, totals[alphabet]["characters"]) for alphabet in sorted(totals)],
        "own_copies": queries.ask("own_copies", **queries.id_range(*sequence_alphabets))
        if sequence_alphabets
        else None,
        "dna": genomes.section(queries, genes) if "dna" in totals else None,
        "text": texts.section(queries) if "text" in totals else None,
    }


def _find_arguments(files: list[str], reading: Mapping[str, Any]) -> str:
    """Return the SQL that tells `find` what to read, such as `['a.fa'], alphabet := 'dna'`."""
    arguments = ["[" + ", ".join(map(literal, files)) + "]"]
    for name, value in reading.items():
        arguments.append(f"{name} := {value if value is True else literal(value)}")
    return ", ".join(arguments)


def _plain_copy(files: list[str], reading: Mapping[str, Any], folder: Path) -> PlainCopy | None:
    """Copy the files' documents into a folder, if they are all sequences and there is room."""
    with FindRequest.checked("gapsql_texts", files, reading).opened() as (job, sources):
        copy = PlainCopy.made(sources.tables(Wanted(), sources.summary, job.threads), folder)
        if copy is None:
            sources.summary = Summary()  # the files will be read again, and their notes told then
    return copy


def _stored_repeats(paths: list[str], progress: Progress) -> dict[str, Any]:
    """Return the template's variables for the repeats that a corpus stores. Files have no such summary."""
    if len(paths) != 1 or not is_corpus(paths[0]):
        return {"summary": None}
    with scripts.reading(paths[0], functions=False) as connection:
        stored_queries = stored_settings(connection, paths[0]).queries
        summary = ReportQueries(connection, progress).ask("summary") if stored_queries else None
        return {"queries": stored_queries, "summary": summary}


@contextmanager
def _readable_again(paths: list[str]) -> Iterator[list[str]]:
    """Give the paths with each pipe replaced by a temporary copy, since every section reads the files anew."""
    with scratch_folder() as spool:
        pipes = [path for path in dict.fromkeys(paths) if is_piped([path])]
        copies = dict(zip(pipes, expand(pipes, spool=spool).files, strict=True))
        yield [copies[path].path if path in copies else path for path in paths]


def _title(paths: list[str]) -> str:
    """Return what the page calls its input, such as `a.fa and 2 more`."""
    if urls.is_url(paths[0]):
        first = urls.file_name(paths[0])
    else:
        first = "standard input" if paths[0] == "-" else Path(paths[0]).resolve().name
    return first if len(paths) == 1 else f"{first} and {len(paths) - 1:,} more"
