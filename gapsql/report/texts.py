"""The report's section on text: which documents and passages are duplicates."""

import re
from typing import NamedTuple

from gapsql.searches.texts.repetition_scores import PADDING
from gapsql.sqltext import literal

from . import charts
from .queries import Answer, ReportQueries, ResultRow

CHARACTERS = 200_000_000  # of the first documents, in which duplicates are counted
PASSAGE_CHARACTERS = 30_000_000  # of those, in which shared passages are sought
SCORED_CHARACTERS = 10_000_000  # of those, in which each document is scored for repeating itself
CONTEXT = 80  # characters on each side of a passage
SHOWN = 320  # characters of a passage
MAX_WORD = 30  # characters. A longer word, as in a script without spaces, is cut anywhere

# What a cut has left of a word, at the beginning and at the end of a text.
_WORD_START = re.compile(rf"^\S{{1,{MAX_WORD}}}(?=\s)")
_WORD_END = re.compile(rf"(?<=\s)\S{{1,{MAX_WORD}}}\Z")


class Excerpt(NamedTuple):
    """A duplicate passage, with the text around it."""

    before: str
    passage: str
    after: str


class TextSection(NamedTuple):
    """What the page shows about text."""

    shares: Answer  # the documents, counted by their duplicate share
    histogram: str
    worst: Answer  # the documents with the highest duplicate share
    excerpts: list[Excerpt]  # one for each of those
    passages: Answer  # those that most documents share
    loops: Answer  # the documents that repeat themselves most
    scored_characters: int = SCORED_CHARACTERS
    passage_characters: int = PASSAGE_CHARACTERS


def section(queries: ReportQueries) -> TextSection:
    """Make the section on text."""
    queries = queries.prepare("texts", characters=CHARACTERS)
    shares = queries.ask("shares")
    worst = queries.ask("worst", context=CONTEXT, shown=SHOWN)
    passages = queries.ask("passages", characters=PASSAGE_CHARACTERS)
    loops = queries.ask("loops", characters=SCORED_CHARACTERS, padding=literal(PADDING), shown=SHOWN)
    excerpts = [_excerpt(row) for row in worst.rows]
    return TextSection(shares, charts.shares(shares.rows), worst, excerpts, passages, loops)


def shortened(text: str, size: int = SHOWN) -> str:
    """Cut a text that has more than `size` characters after a whole word, and add an ellipsis."""
    return text if len(text) <= size else _without_last_word(text[: size + 1])


def _without_last_word(text: str) -> str:
    """Replace the last word of a text, which a cut may have broken, by an ellipsis."""
    return _WORD_END.sub("", text).rstrip() + " …"


def _excerpt(row: ResultRow) -> Excerpt:
    """Split the excerpt in a row of worst.sql into the passage and its context. All cuts fall between words."""
    text = row["excerpt"]
    characters_before = row["start_pos"] - 1
    start = min(characters_before, CONTEXT)
    start, stop = _whole_words(text, start, start + min(row["length"], SHOWN))
    before, passage, after = text[:start], text[start:stop], text[stop:]
    if characters_before > CONTEXT:
        before = "… " + _WORD_START.sub("", before).lstrip()
    if row["length"] > SHOWN:
        after = " …"
    elif row["start_pos"] + row["length"] + CONTEXT <= row["characters"]:
        after = _without_last_word(after)
    return Excerpt(*(re.sub(r"\s+", " ", part) for part in (before, passage, after)))


def _whole_words(text: str, start: int, stop: int) -> tuple[int, int]:
    """Narrow the range `text[start:stop]` so that it neither begins nor ends inside a word."""
    begins_in_word = start > 0 and text[start - 1].isalnum()
    if begins_in_word and (fragment := _WORD_START.match(text[start:stop])):
        start += len(fragment[0])
    ends_in_word = text[stop : stop + 1].isalnum()
    if ends_in_word and (fragment := _WORD_END.search(text[start:stop])):
        stop -= len(fragment[0])
    return start, stop
