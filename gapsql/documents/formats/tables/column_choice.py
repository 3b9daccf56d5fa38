"""Settle which columns of a table are read: by the options, the corpus's precedent, or the rules in `columns`."""

from dataclasses import replace
from typing import NamedTuple

from gapsql.documents.reading import File, Precedent, ReadOptions, Unreadable
from gapsql.errors import Message, Text

from . import text_column
from .fields import Fields, folded
from .text_column import SampledColumn


class Sample(NamedTuple):
    format: str
    columns: list[SampledColumn]
    lists_every_column: bool  # in JSON, a key may first turn up late
    has_header: bool
    wrapper: str  # the path of the array of records, if one object is around it


class Choice(NamedTuple):
    fields: Fields
    alphabet: str | None  # from the options or the precedent
    looks_like_dna: bool
    unseen: tuple[str, ...]  # columns that were asked for and are not in the sample
    listed: str  # the sample's columns, for the message if those never come
    reasons: tuple[Text, ...]


def choose(sample: Sample, file: File, options: ReadOptions, precedent: Precedent) -> Choice:
    known, listed, reasons = (
        {folded(column.name): column for column in sample.columns},
        text_column.listed(sample.columns),
        list[Text](),
    )
    earlier = [table for table in precedent.tables if folded(table.text_column or "") in known]
    if not options.text_column and len({table.text_column for table in earlier}) == 1:
        name = earlier[0].name_column if folded(earlier[0].name_column or "") in known else None
        options = options.or_else(replace(earlier[0], name_column=name))
        reasons.append(f"took the texts from column {options.text_column!r}, as in the corpus's other files.")
    text, name = (_unwrapped(sample.wrapper, asked, known) for asked in (options.text_column, options.name_column))
    unseen = tuple(asked for asked in (text, name) if asked and folded(asked) not in known)
    if unseen and (sample.lists_every_column or any(key.startswith(folded(unseen[0]) + ".") for key in known)):
        raise no_column(unseen[0], text, listed)
    if text is None:
        text = text_column.text_column(sample.columns, name, file, sample.format).name
        if folded(text) != "text":
            reasons.append(Message("took the texts from column {!r}; $text_column overrides it.", text))
    if name is None:
        names = list(text_column.name_columns(sample.columns, text, sample.has_header))
        name = names[0] if names else ""
        if len(names) > 1:
            reasons.append(
                Message(
                    "took the names from {!r}, of {}; $name_column overrides it.", name, ", ".join(map(repr, names))
                )
            )
    column = known.get(folded(text))
    if column and not (options.takes_token_ids and options.text_column and text_column.holds_token_ids(column)):
        text_column.refuse_lists(column, file, sample.format)
    is_dna = column is not None and text_column.is_dna(column)
    return Choice(Fields(text, name), options.alphabet, is_dna, unseen, listed, tuple(reasons))


def _unwrapped(wrapper: str, column: str | None, known: dict[str, SampledColumn]) -> str | None:
    """A column of a wrapped array may be named with the wrapper's path or without it."""
    if column and wrapper and folded(column) not in known and folded(column).startswith(folded(wrapper) + "."):
        return column[len(wrapper) + 1 :]
    return column


def no_column(wanted: str, text: str | None, listed: str) -> Unreadable:
    """Return the error for a table that lacks the `wanted` column, which is the `text` column or that of the names."""
    if wanted == text:
        advice = Message("Name its text with $text_column.")
    else:
        advice = Message("Name its columns with $text_column and $name_column.")
    return Unreadable(Message("has no column {!r}. Its columns are {}. {}", wanted, listed, advice))
