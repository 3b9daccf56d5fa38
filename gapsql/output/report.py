"""One self-contained HTML page about a corpus. DuckDB aggregates, so its size does not follow the corpus's."""

from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection as Connection

from ..corpus.schema import all_repeats
from ..corpus.settings import Settings
from ..errors import GapsqlError
from ..kinds import KINDS
from ..runtime.files import replacing
from ..sqltext import sql
from .terminal import visible

try:
    import jinja2

    from . import charts
except ImportError:
    raise GapsqlError(
        "The report needs Matplotlib and Jinja. In gapsql's folder, run: pip install '.[report]'"
    ) from None

STRIKING_PER_KIND = 3
CONTEXT = 30  # characters on each side of a repeat
MAX_SHOWN = 240  # characters of one copy or gap; a longer one loses its middle


class Answer(NamedTuple):
    sql: str
    rows: list[dict[str, Any]]


class Segment(NamedTuple):
    role: str  # left, right, both, or none
    head: str
    omitted: int
    tail: str


def report(connection: Connection, settings: Settings, name: str, target: Path) -> None:
    def ask(file: str, **fragments: str) -> Answer:
        query = sql(f"report/{file}", repeats=all_repeats(settings).rstrip().replace("\n", "\n    "), **fragments)
        return Answer(query, connection.sql(query).to_arrow_table().to_pylist())

    with replacing(target) as path:
        copies = (
            "UNION ALL\n".join(
                sql("report/" + ("copies" if KINDS[kind].has_copies else "run_copies"), name=kind)
                for kind in settings.kinds
            )
            .rstrip()
            .replace("\n", "\n    ")
        )
        shapes, exponents, density = ask("shapes"), ask("exponents"), ask("density")
        longest = ask("striking", copies=copies)
        along = [list(rows) for _, rows in groupby(density.rows, lambda row: row["doc_id"])]
        page = _template().render(
            name=name,
            queries=settings.queries,
            summary=ask("summary"),
            shapes=shapes,
            heat_map=shapes.rows and charts.heat_map(shapes.rows),
            exponents=exponents,
            exponent_chart=exponents.rows and charts.exponents(exponents.rows),
            density=density,
            density_charts=[(rows[0], charts.density(rows)) for rows in along],
            repetitive=ask("repetitive", copies=copies),
            longest=longest,
            striking=[(row, _segments(connection, row)) for row in _distinct_places(longest.rows)],
        )
        path.write_text(page, encoding="utf-8")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["visible"] = visible
    environment.filters["number"] = lambda value, places=0: "–" if value is None else f"{value:,.{places}f}"
    return environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))


def _distinct_places(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The longest few of each kind. One array gives many long repeats, and only its first is shown."""
    chosen: list[dict[str, Any]] = []
    for row in rows:
        overlaps = any(
            row["doc_id"] == other["doc_id"]
            and row["start_pos"] <= other["end_pos"]
            and other["start_pos"] <= row["end_pos"]
            for other in chosen
        )
        if not overlaps and sum(other["kind"] == row["kind"] for other in chosen) < STRIKING_PER_KIND:
            chosen.append(row)
    return chosen


def _segments(connection: Connection, row: dict[str, Any]) -> list[Segment]:
    start, left_stop, right_start, stop = (
        row["start_pos"],
        row["left_end_pos"] + 1,
        row["right_start_pos"],
        row["end_pos"] + 1,
    )
    spans = list(pairwise(sorted({max(start - CONTEXT, 1), start, left_stop, right_start, stop, stop + CONTEXT})))
    cuts = []
    for first, after in spans:
        head, tail = (after - first, 0) if after - first <= MAX_SHOWN else (MAX_SHOWN // 2,) * 2
        cuts += [[first, head], [after - tail, tail]]
    ((texts,),) = connection.execute(sql("report/excerpts"), {"cuts": cuts, "doc_id": row["doc_id"]}).fetchall()
    segments = []
    for (first, after), head, tail in zip(spans, texts[::2], texts[1::2], strict=True):
        role = ("none", "left", "right", "both")[(start <= first < left_stop) + 2 * (right_start <= first < stop)]
        segments.append(Segment(role, head, max(after - first - MAX_SHOWN, 0), tail))
    return segments
