"""The report's section on chance: from which length on does a repeat mean something?

Repeats are counted by length in a sample of the documents, and in the same sample with its letters shuffled.
"""

from itertools import groupby
from typing import NamedTuple

from gapsql.sqltext import literal

from . import charts
from .queries import Answer, ReportQueries, ResultRow, within_max_rows

MAX_ROWS = 3_000_000
EXCESS = 10  # a length stands out if it is this many times as frequent as in the shuffle


class Sampling(NamedTuple):
    """How documents of one alphabet are sampled, shuffled and searched."""

    stored_alphabets: tuple[str, ...]  # the alphabets of the documents that it is for
    alphabet: str  # the alphabet in which they are searched
    letter_name: str  # what the page calls a letter
    letters: str  # SQL that splits the text `piece` into a list, without the letters that match nothing
    separator: str  # what joins the letters again
    shortest_copy: int  # in letters
    sample_characters: int


_BASES = "string_split(regexp_replace(piece, '(?i)[^ACGTU]+', '', 'g'), '')"
_RESIDUES = "string_split(piece, '')"
_UNSPACED_SCRIPTS = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}"  # each of their characters counts as a word
_WORDS = rf"regexp_extract_all(piece, '[{_UNSPACED_SCRIPTS}]\pM*|[^\s{_UNSPACED_SCRIPTS}]+')"
SAMPLINGS = {
    "dna": Sampling(("dna",), "dna", "base", _BASES, "", shortest_copy=8, sample_characters=5_000_000),
    "protein": Sampling(
        ("protein",), "protein", "residue", _RESIDUES, "", shortest_copy=4, sample_characters=2_000_000
    ),
    "text": Sampling(("text", "words"), "words", "word", _WORDS, " ", shortest_copy=2, sample_characters=3_000_000),
}
# What the page calls each kind of repeat.
TITLES = {"gapped_repeats": "direct repeats", "runs": "tandem repeats", "inverted_repeats": "inverted repeats"}


class ChanceSection(NamedTuple):
    """What the page shows about chance, for one alphabet."""

    unit: str  # what a letter is called
    share: float  # of the letters, in the sample
    counts: Answer  # by kind and copy length: the repeats that long or longer, observed and shuffled
    thresholds: list[ResultRow]  # for each kind that has one, the first row that stands out, with the kind's title
    chart: str | None


def section(queries: ReportQueries, alphabet: str, characters: int) -> ChanceSection:
    """Make the section for the documents of one alphabet, which have so many characters in all."""
    sampling = SAMPLINGS[alphabet]
    share = min(sampling.sample_characters / characters, 1)

    def count(strictness: int) -> Answer:
        return queries.ask(
            "chance",
            stored_alphabets=", ".join(map(literal, sampling.stored_alphabets)),
            alphabet=literal(sampling.alphabet),
            letters=sampling.letters,
            separator=literal(sampling.separator),
            shortest=sampling.shortest_copy,
            share=f"{share / strictness:e}",
            max_rows=MAX_ROWS,
        )

    strictness, counts = within_max_rows(count)
    rows_by_title = {TITLES[kind]: list(rows) for kind, rows in groupby(counts.rows, lambda row: row["kind"])}
    thresholds = {}
    for title, rows in rows_by_title.items():
        if row := _first_beyond_chance(rows, sampling.shortest_copy):
            thresholds[title] = row
    chart = charts.against_chance(rows_by_title, thresholds, sampling.letter_name) if rows_by_title else None
    titled = [row | {"name": title} for title, row in thresholds.items()]
    return ChanceSection(sampling.letter_name, share / strictness, counts, titled, chart)


def _first_beyond_chance(rows: list[ResultRow], shortest_copy: int) -> ResultRow | None:
    """Return the row of the shortest copy length that stands out, from rows in order of length.

    A length stands out if it is far more frequent than in the shuffle, or twice as long as any there.
    """
    longest_by_chance = max((row["copy_length"] for row in rows if row["shuffled"]), default=shortest_copy)
    for row in rows:
        is_frequent = row["observed"] >= EXCESS * max(row["shuffled"], 1)
        is_long = row["copy_length"] >= 2 * longest_by_chance
        if is_frequent or is_long:
            return row
    return None
