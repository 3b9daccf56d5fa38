"""Settle which column of a table holds the texts, and which the documents' names.

The user's options come first. Next comes the precedent, which is how a corpus's earlier files were read.
What is still open after that is guessed from the first records, by the rules in `text_column`.
"""

from dataclasses import replace
from typing import NamedTuple

from gapsql.documents.reading import File, Precedent, Reading, ReadOptions, Unreadable
from gapsql.errors import Message, Text

from . import text_column
from .fields import Fields, folded
from .text_column import SampledColumn

ColumnsByName = dict[str, SampledColumn]  # the names are folded


class Sample(NamedTuple):
    """What the first records of a table show."""

    format: str
    columns: list[SampledColumn]
    lists_every_column: bool  # false for JSON, where a key may first turn up in a late record
    has_header: bool
    wrapper: str  # in JSON such as {"data": [{…}, {…}]}, the path of the array: "data". Otherwise empty


class Choice(NamedTuple):
    """The columns that were chosen for a table, and what was learned about them on the way."""

    fields: Fields
    alphabet: str | None  # from the options or the precedent
    looks_like_dna: bool  # said of the text column
    unseen: tuple[str, ...]  # columns that were asked for and are not in the sample
    listed: str  # the sample's columns, for the error if no later record has an unseen column either
    reasons: tuple[Text, ...]  # tell the user what was guessed


def choose(sample: Sample, file: File, options: ReadOptions, precedent: Precedent) -> Choice:
    """Choose the columns of a table's texts and names. Refuse a table that lacks them, or leaves the text in doubt."""
    known = {folded(column.name): column for column in sample.columns}
    listed = text_column.listed(sample.columns)
    reasons: list[Text] = []

    earlier = None if options.text_column else _earlier_reading(precedent, known)
    if earlier:
        options = options.or_else(earlier)
        reasons.append(f"took the texts from column {options.text_column!r}, as in the corpus's other files.")

    text = _without_wrapper(options.text_column, sample.wrapper, known)
    name = _without_wrapper(options.name_column, sample.wrapper, known)
    unseen = tuple(asked for asked in (text, name) if asked and folded(asked) not in known)
    if unseen and not _may_come_later(unseen[0], sample, known):
        raise no_column(unseen[0], text, listed)

    if text is None:
        text = text_column.text_column(sample.columns, name, file, sample.format).name
        if folded(text) != "text":
            reasons.append(Message("took the texts from column {!r}; $text_column overrides it.", text))
    if name is None:
        candidates = list(text_column.name_columns(sample.columns, text, sample.has_header))
        name = candidates[0] if candidates else ""
        if len(candidates) > 1:
            quoted = ", ".join(map(repr, candidates))
            reasons.append(Message("took the names from {!r}, of {}; $name_column overrides it.", name, quoted))

    looks_like_dna = False
    column = known.get(folded(text))
    if column is not None:
        asks_for_token_ids = options.takes_token_ids and options.text_column and text_column.holds_token_ids(column)
        if not asks_for_token_ids:
            text_column.refuse_lists(column, file, sample.format)
        looks_like_dna = text_column.is_dna(column)
    return Choice(Fields(text, name), options.alphabet, looks_like_dna, unseen, listed, tuple(reasons))


def _earlier_reading(precedent: Precedent, known: ColumnsByName) -> Reading | None:
    """Return how a corpus's earlier tables were read, if exactly one of their text columns is among the known ones.

    If the earlier column of names is not among them, the result leaves that column open.
    """
    fitting = [table for table in precedent.tables if folded(table.text_column or "") in known]
    if len({table.text_column for table in fitting}) != 1:
        return None
    earlier = fitting[0]
    if folded(earlier.name_column or "") not in known:
        return replace(earlier, name_column=None)
    return earlier


def _without_wrapper(column: str | None, wrapper: str, known: ColumnsByName) -> str | None:
    """Return a column's name as the records have it.

    For a file such as {"data": [{"body": …}]}, whose wrapper is "data", a user may write `data.body` or `body`.
    """
    if not column or not wrapper or folded(column) in known:
        return column
    if folded(column).startswith(folded(wrapper) + "."):
        return column[len(wrapper) + 1 :]
    return column


def _may_come_later(column: str, sample: Sample, known: ColumnsByName) -> bool:
    """Return whether a column that the sample lacks may still be in a later record."""
    if sample.lists_every_column:
        return False
    is_an_object = any(name.startswith(folded(column) + ".") for name in known)  # `doc`, if there is a `doc.text`
    return not is_an_object


def no_column(wanted: str, text: str | None, listed: str) -> Unreadable:
    """Return the error for a table that lacks the `wanted` column, which is the `text` column or that of the names."""
    if wanted == text:
        advice = Message("Name its text with $text_column.")
    else:
        advice = Message("Name its columns with $text_column and $name_column.")
    return Unreadable(Message("has no column {!r}. Its columns are {}. {}", wanted, listed, advice))
