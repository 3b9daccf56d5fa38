"""One offline HTML page about what stands out in some files. All its figures come from SQL, which it shows."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from gapsql.corpus.schema import stored_settings
from gapsql.documents.paths import expand, is_corpus, is_piped
from gapsql.errors import GapsqlError
from gapsql.extension import find, scripts
from gapsql.output.targets import Target
from gapsql.output.terminal import visible
from gapsql.request.find import FindRequest
from gapsql.runtime.progress import Progress
from gapsql.runtime.scratch import scratch_folder
from gapsql.runtime.summary import Summary
from gapsql.sqltext import literal

from .plain_copy import PlainCopy

try:
    import jinja2

    from . import chance, genomes, texts
    from .genes import Genes
    from .queries import ReportQueries
except ImportError:
    raise GapsqlError(
        "The report needs Matplotlib and Jinja. In gapsql's folder, run: pip install '.[report]'"
    ) from None


def report(paths: list[str], features: list[str], reading: Mapping[str, Any], output: Path) -> None:
    with closing(Progress()) as progress:  # lazily, so that a target that cannot be written is refused first
        Target("html", output).write(_page(paths, Genes(features) if features else None, reading, progress))


def _page(paths: list[str], genes: Genes | None, reading: Mapping[str, Any], progress: Progress) -> Iterator[bytes]:
    stored = _stored(paths[0], progress) if len(paths) == 1 and is_corpus(paths[0]) else {"summary": None}
    with _readable_again(paths) as files, scripts.reading(":memory:") as connection, scratch_folder() as folder:
        progress.begin("Report: reading", 1)
        if copy := _copied(files, reading, folder):
            find.substitute(connection, copy)
        options = (f", {name} := {value if value is True else literal(value)}" for name, value in reading.items())
        searched = f"[{', '.join(map(literal, files))}]{''.join(options)}"
        asker = ReportQueries(connection, progress, searched).prepare("documents")
        totals = {row["alphabet"]: row for row in asker.ask("totals").rows}
        sequences = totals.keys() - {"text"}
        page = _template().render(
            name=_title(paths),
            totals=totals,
            chances=[chance.section(asker, alphabet, totals[alphabet]["characters"]) for alphabet in sorted(totals)],
            own_copies=asker.ask("own_copies", **asker.id_range(*sequences)) if sequences else None,
            dna=genomes.section(asker, genes) if "dna" in totals else None,
            text=texts.section(asker) if "text" in totals else None,
            **stored,
        )
    yield page.encode()


def _copied(files: list[str], reading: Mapping[str, Any], folder: Path) -> PlainCopy | None:
    with FindRequest.checked("gapsql_texts", files, reading).opened() as (job, sources):
        if (copy := PlainCopy.made(sources.tables(sources.log, job.threads), folder)) is None:
            sources.log = Summary()  # the files will be read again, and their notes told then
    return copy


def _stored(corpus: str, progress: Progress) -> dict[str, Any]:
    with scripts.reading(corpus, functions=False) as connection:
        queries = stored_settings(connection, corpus).queries
        return {
            "queries": queries,
            "summary": ReportQueries(connection, progress, "").ask("summary") if queries else None,
        }


@contextmanager
def _readable_again(paths: list[str]) -> Iterator[list[str]]:
    """Each part of the report reads the files, so a pipe is copied."""
    with scratch_folder() as spool:
        piped = [path for path in dict.fromkeys(paths) if is_piped([path])]
        copies = dict(zip(piped, expand(piped, spool=spool).files, strict=True))
        yield [copies[path].path if path in copies else path for path in paths]


def _title(paths: list[str]) -> str:
    first = "standard input" if paths[0] == "-" else Path(paths[0]).resolve().name
    return first if len(paths) == 1 else f"{first} and {len(paths) - 1:,} more"


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "visible": visible,
        "number": lambda value, places=0: "–" if value is None else f"{value:,.{places}f}",
        "percent": lambda share: f"{share:.{1 if share >= 0.01 or not share else 2 if share >= 0.0001 else 4}%}",
        "counted": lambda count, one, many=None: f"{count:,} {one if count == 1 else many or one + 's'}",
        "shortened": texts.shortened,
    }
    return environment.get_template("page.html")
