"""The report's part on text: which documents and passages are duplicates."""

import re
from typing import Any, NamedTuple

from gapsql.searches.texts.repetition_scores import PADDING
from gapsql.sqltext import literal

from . import charts
from .queries import Answer, ReportQueries

CHARACTERS = 200_000_000  # of the first documents, in which duplicates are counted
PASSAGE_CHARACTERS = 30_000_000
SCORED_CHARACTERS = 10_000_000
CONTEXT = 80  # characters on each side of a passage
SHOWN = 320  # characters of a passage
MAX_WORD = 30  # a longer one, as in a script without spaces, is cut anywhere

_WORD_START = re.compile(rf"^\S{{1,{MAX_WORD}}}(?=\s)")
_WORD_END = re.compile(rf"(?<=\s)\S{{1,{MAX_WORD}}}\Z")


class TextSection(NamedTuple):
    shares: Answer
    histogram: str
    worst: Answer
    excerpts: list[tuple[str, str, str]]
    passages: Answer
    loops: Answer
    scored_characters: int = SCORED_CHARACTERS
    passage_characters: int = PASSAGE_CHARACTERS


def section(asker: ReportQueries) -> TextSection:
    asker = asker.prepare("texts", characters=CHARACTERS)
    shares, worst = asker.ask("shares"), asker.ask("worst", context=CONTEXT, shown=SHOWN)
    passages = asker.ask("passages", characters=PASSAGE_CHARACTERS)
    loops = asker.ask("loops", characters=SCORED_CHARACTERS, padding=literal(PADDING), shown=SHOWN)
    return TextSection(shares, charts.shares(shares.rows), worst, list(map(_excerpt, worst.rows)), passages, loops)


def shortened(text: str, size: int = SHOWN) -> str:
    return text if len(text) <= size else _WORD_END.sub("", text[: size + 1]).rstrip() + " …"


def _excerpt(row: dict[str, Any]) -> tuple[str, str, str]:
    """What comes before the passage, the passage, and what follows. All cuts fall between words."""
    text, start = row["excerpt"], min(row["start_pos"] - 1, CONTEXT)
    stop = start + min(row["length"], SHOWN)
    if start and text[start - 1].isalnum() and (partial := _WORD_START.match(text[start:stop])):
        start += partial.end()
    if text[stop : stop + 1].isalnum() and (partial := _WORD_END.search(text[start:stop])):
        stop -= len(partial[0])
    before, passage, after = text[:start], text[start:stop], text[stop:]
    if row["start_pos"] - 1 > CONTEXT:
        before = "… " + _WORD_START.sub("", before).lstrip()
    if row["length"] > SHOWN:
        after = " …"
    elif row["start_pos"] + row["length"] + CONTEXT <= row["characters"]:
        after = _WORD_END.sub("", after).rstrip() + " …"
    return re.sub(r"\s+", " ", before), re.sub(r"\s+", " ", passage), re.sub(r"\s+", " ", after)
