"""Count repeats by length in a sample and in the same sample shuffled, to see from where a length means something."""

from itertools import groupby
from typing import NamedTuple

from gapsql.sqltext import literal

from . import charts
from .queries import Answer, ReportQueries, Rows, within_max_rows

MAX_ROWS = 3_000_000
EXCESS = 10  # a length stands out if it is this many times as frequent as in the shuffle


class Method(NamedTuple):
    stored: str  # the documents' alphabets
    alphabet: str
    unit: str
    letters: str  # SQL that takes `piece` apart, without the letters that match nothing
    separator: str
    shortest: int
    sample: int  # characters


_BASES = "string_split(regexp_replace(piece, '(?i)[^ACGTU]+', '', 'g'), '')"
_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}"
_WORDS = rf"regexp_extract_all(piece, '[{_UNSPACED}]\pM*|[^\s{_UNSPACED}]+')"
METHODS = {
    "dna": Method("'dna'", "dna", "base", _BASES, "", 8, 5_000_000),
    "protein": Method("'protein'", "protein", "residue", "string_split(piece, '')", "", 4, 2_000_000),
    "text": Method("'text', 'words'", "words", "word", _WORDS, " ", 2, 3_000_000),
}
NAMES = {"gapped_repeats": "direct repeats", "runs": "tandem repeats", "inverted_repeats": "inverted repeats"}


class ChanceSection(NamedTuple):
    unit: str
    share: float  # of the letters, in the sample
    counts: Answer
    thresholds: Rows  # for each kind that has one, the first row that stands out
    chart: str | None


def section(asker: ReportQueries, alphabet: str, characters: int) -> ChanceSection:
    method = METHODS[alphabet]
    share = min(method.sample / characters, 1)
    fragments = method._asdict() | {"alphabet": literal(method.alphabet), "separator": literal(method.separator)}
    strictness, counts = within_max_rows(
        lambda strictness: asker.ask("chance", **fragments, share=f"{share / strictness:e}", max_rows=MAX_ROWS)
    )
    kinds = {NAMES[kind]: list(rows) for kind, rows in groupby(counts.rows, lambda row: row["kind"])}
    thresholds = {name: row for name, rows in kinds.items() if (row := _first_beyond_chance(rows, method.shortest))}
    chart = charts.against_chance(kinds, thresholds, method.unit) if kinds else None
    named = [row | {"name": name} for name, row in thresholds.items()]
    return ChanceSection(method.unit, share / strictness, counts, named, chart)


def _first_beyond_chance(rows: Rows, shortest: int) -> dict[str, int] | None:
    """A few repeats stand out too, if they are twice as long as any in the shuffle."""
    by_chance = max((row["copy_length"] for row in rows if row["shuffled"]), default=shortest)
    standing_out = (
        row
        for row in rows
        if row["observed"] >= EXCESS * max(row["shuffled"], 1) or row["copy_length"] >= 2 * by_chance
    )
    return next(standing_out, None)
