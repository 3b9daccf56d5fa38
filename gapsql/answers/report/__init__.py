"""One offline HTML page about what stands out in a corpus. It searches the stored texts, whatever the bounds."""

from contextlib import closing
from pathlib import Path

from duckdb import DuckDBPyConnection as Connection

from ...corpus.settings import Settings
from ...errors import GapsqlError
from ...output.targets import Target
from ...output.terminal import visible
from ...runtime.progress import Progress

try:
    import jinja2

    from . import chance, genomes, texts
    from .asking import Asker
except ImportError:
    raise GapsqlError(
        "The report needs Matplotlib and Jinja. In gapsql's folder, run: pip install '.[report]'"
    ) from None


def report(connection: Connection, settings: Settings, name: str, path: Path) -> None:
    def page(asker: Asker) -> bytes:
        totals = {row["alphabet"]: row for row in asker.ask("totals").rows}
        return (
            _template()
            .render(
                name=name,
                totals=totals,
                chances=[
                    chance.section(asker, alphabet, totals[alphabet]["characters"]) for alphabet in sorted(totals)
                ],
                own_copies=asker.ask("own_copies") if totals.keys() & {"dna", "protein"} else None,
                dna=genomes.section(asker) if "dna" in totals else None,
                text=texts.section(asker) if "text" in totals else None,
                summary=asker.ask("summary"),
                queries=settings.queries,
            )
            .encode()
        )

    with closing(Progress()) as progress:  # lazily, so that a target that cannot be written is refused first
        Target("html", path).write(map(page, [Asker(connection, progress)]))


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
