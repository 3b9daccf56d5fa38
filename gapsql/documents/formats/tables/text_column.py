"""Choose from a sample of records which column holds the text, and which the name."""

import shlex
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from gapsql.documents.formats.sequences import residues
from gapsql.documents.reading import STDIN, File, Unreadable, utf8_size
from gapsql.errors import Message
from gapsql.sqltext import identifier, literal

from .cells import Look, usual_look
from .fields import DOUBTFUL_NAMES, NAME_NAMES, SURE_NAMES, Cells, folded, is_chat, spelled

MAX_DEPTH = 4  # of nested objects that are looked into
MAX_LISTED = 30  # columns in a message
LOOKED_AT = 24  # cells of a column
SHORT = 20  # bytes; a column of shorter cells is no rival to one that is four times as long

# Columns that say something about a text, however wordy they are.
ABOUT_THE_TEXT = frozenset(
    {*NAME_NAMES, "url", "date", "time", "timestamp", "author", "authors", "source", "license", "path", "user"}
    | {"username", "address", "location", "category", "tags", "label", "organism", "species"}
) - {"title"}


class NoTextColumn(Unreadable):
    """No column looks like text at all."""


class SampledColumn(NamedTuple):
    name: str  # with dots if it is nested
    key: str  # its own name, folded
    nested: bool
    cells: list[Any]

    @property
    def is_chat(self) -> bool:
        return any(is_chat(self.name, cell) for cell in self.cells[:LOOKED_AT])

    @property
    def strings(self) -> list[str]:
        texts = (cell for cell in self.cells[:LOOKED_AT] if isinstance(cell, str) or is_chat(self.name, cell))
        return [spelled(cell, self.name) or "" for cell in texts]

    @property
    def look(self) -> Look | None:
        return usual_look(self.strings)

    @property
    def is_wordy(self) -> bool:
        return self.look in (Look.PROSE, Look.SEQUENCE)

    @property
    def size(self) -> float:
        return sum(map(utf8_size, strings := self.strings)) / max(len(strings), 1)


def columns_of(sample: list[Cells], header: tuple[str, ...]) -> list[SampledColumn]:
    """A nested object stands for the columns inside it."""
    cells: dict[tuple[str, ...], list[Any]] = defaultdict(list)
    spellings: dict[tuple[str, ...], tuple[str, ...]] = {}

    def gather(record: Cells, above: tuple[str, ...]) -> None:
        for key, cell in record.items():
            path = (*above, key)
            if isinstance(cell, dict) and len(path) < MAX_DEPTH:
                gather(cell, path)
            elif cell is not None:
                cells[path].append(cell)
            else:
                cells.setdefault(path, [])

    for record in [dict.fromkeys(header), *sample]:
        gather(record, ())
    holders = {path[:depth] for path in cells for depth in range(1, len(path))}
    merged: dict[tuple[str, ...], list[Any]] = defaultdict(list)
    for path, values in cells.items():
        if values or path not in holders:
            merged[spellings.setdefault(tuple(map(folded, path)), path)] += values
    return [SampledColumn(".".join(path), folded(path[-1]), len(path) > 1, values) for path, values in merged.items()]


def _by_sure_name(columns: list[SampledColumn]) -> list[SampledColumn]:
    top = [column for column in columns if not column.nested]
    return next(filter(None, ([column for column in top if column.key in group] for group in SURE_NAMES)), [])


def _chats(columns: list[SampledColumn]) -> list[SampledColumn]:
    return [column for column in columns if column.is_chat]


def _by_nested_name(columns: list[SampledColumn]) -> list[SampledColumn]:
    """`doc.text`, but not `label.text` beside a long review."""
    longest = max((column.size for column in columns if column.is_wordy), default=0)
    nested = [column for column in columns if column.nested and column.strings and 4 * column.size >= longest]
    return next(filter(None, ([column for column in nested if column.key in group] for group in SURE_NAMES)), [])


def _by_doubtful_name(columns: list[SampledColumn]) -> list[SampledColumn]:
    named = [column for column in columns if column.key in DOUBTFUL_NAMES]
    return [column for column in named if column.is_wordy or (column.key.startswith("seq") and is_dna(column))]


def _only_column(columns: list[SampledColumn]) -> list[SampledColumn]:
    about = columns[0].key in ABOUT_THE_TEXT or columns[0].look in (Look.NUMBER, Look.DATE, Look.LINK)
    return columns if len(columns) == 1 and not about and (columns[0].strings or not columns[0].cells) else []


def _by_look(columns: list[SampledColumn]) -> list[SampledColumn]:
    """The columns of prose or sequences, with any other that is long enough to be meant instead."""
    rivals = [c for c in columns if c.key not in ABOUT_THE_TEXT and c.look in (Look.PROSE, Look.SEQUENCE, Look.PHRASE)]
    longest_on_top = max((column.size for column in rivals if not column.nested), default=0)
    rivals = [column for column in rivals if not column.nested or column.size > 2 * longest_on_top]
    longest = max((column.size for column in rivals), default=0)
    rivals = [column for column in rivals if column.size >= min(SHORT, longest / 4)]
    return rivals if any(column.is_wordy for column in rivals) else []


# The first rule that finds anything decides. If it finds several columns, the user must choose.
RULES: tuple[Callable[[list[SampledColumn]], list[SampledColumn]], ...] = (
    _by_sure_name,
    _chats,
    _by_nested_name,
    _by_doubtful_name,
    _only_column,
    _by_look,
)


def text_column(columns: list[SampledColumn], name_column: str | None, file: File, format: str) -> SampledColumn:
    free = [column for column in columns if folded(column.name) != folded(name_column or "")]
    found = next(filter(None, (rule(free) for rule in RULES)), []) if free else []
    if len(found) == 1:
        return found[0]
    if not found and (tokens := next(filter(holds_token_ids, columns), None)):
        refuse_lists(tokens, file, format)
    whole = "" if format in ("parquet", "arrow") else Message(", or $format=text to load the file as one document")
    raise (Unreadable if found else NoTextColumn)(
        Message(
            "it is not clear which column holds the text. Pass $text_column with one of {}{}.", listed(columns), whole
        )
    )


def name_columns(columns: list[SampledColumn], text: str, has_header: bool) -> Iterator[str]:
    """The columns that could name the documents, best first."""
    others = {folded(column.name): column for column in columns if folded(column.name) != folded(text)}
    holder = folded(text).rpartition(".")[0]
    for name in (*NAME_NAMES, *(f"{holder}.{name}" for name in NAME_NAMES if holder)):
        if name in others and not any(isinstance(cell, list) for cell in others[name].cells):
            yield others[name].name
    first = None if has_header else others.get("column_1")
    if first and first.look in (Look.CODE, Look.NUMBER) and len(set(first.cells)) == len(first.cells):
        yield first.name


def is_dna(column: SampledColumn) -> bool:
    cells = [residues.excerpt(cell.strip()) for cell in column.cells if isinstance(cell, str) and cell.strip()]
    bases = "".join(filter(residues.has_only_bases, cells))
    if not bases or 10 * len(bases) < 9 * sum(map(len, cells)):  # a few cells may say "missing"
        return False
    return column.key in ("sequence", "seq", "dna") or (
        residues.is_plainly_dna(bases) and (column.look is Look.SEQUENCE or column.size >= 12)
    )


def listed(columns: list[SampledColumn]) -> str:
    return ", ".join(repr(column.name) for column in columns[:MAX_LISTED]) + ", …" * (len(columns) > MAX_LISTED)


def holds_token_ids(column: SampledColumn) -> bool:
    return any(isinstance(cell, list) and cell and all(type(item) is int for item in cell) for cell in column.cells[:5])


def refuse_lists(column: SampledColumn, file: File, format: str) -> None:
    """A corpus holds texts. Lists have their own ways in, and the message spells them out for this file."""
    lists = [cell for cell in column.cells if isinstance(cell, list) and cell]
    if not lists or column.is_chat or any(isinstance(cell, str) for cell in column.cells):
        return
    path, name = (
        literal("FILE" if file.source == STDIN else file.path),
        ".".join(map(identifier, column.name.split("."))),
    )
    table = (
        f"read_{'json' if format == 'json' else 'parquet'}({path if format != 'arrow' else literal('FILE.parquet')})"
    )
    first = " Save it as FILE.parquet first." * (format == "arrow")
    if holds_token_ids(column):
        query = f"SELECT r.* FROM {table} t, runs(t.{name}) r"
        raise Unreadable(
            Message(
                "column {!r} holds lists of token ids. dedup takes them with $text_column. A corpus holds "
                "texts, but the SQL functions take such lists.{} Run: gapsql query :memory: {}",
                column.name,
                first,
                shlex.quote(query),
            )
        )
    query = f"SELECT array_to_string({name}, chr(10)) AS text, * EXCLUDE ({name.partition('.')[0]}) FROM {table}"
    raise Unreadable(
        f"has a list in column {column.name!r}, where a text belongs.{first} To join its items, load the result of: "
        f"gapsql query :memory: {shlex.quote(query)} -o joined.parquet"
    )
