"""Guess from a table's first records which column holds the texts, and which the documents' names.

The text column is found by the list `RULES`, which goes by the columns' names first and by their cells last.
"""

import shlex
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from gapsql.documents.formats.sequences import residues
from gapsql.documents.reading import BINARY_FORMATS, STDIN, File, Unreadable, utf8_size
from gapsql.errors import Message, Text
from gapsql.sqltext import identifier, literal

from .cells import Look, usual_look
from .fields import DOUBTFUL_NAMES, NAME_NAMES, SURE_NAMES, Cells, Keys, folded, is_chat, spelled

MAX_DEPTH = 4  # of nested objects that are looked into
MAX_LISTED = 30  # columns in a message
LOOKED_AT = 24  # cells at the top of a column
MIN_MEAN_DNA = 12  # bytes; shorter cells count as DNA only if they look like sequences, or their column's name says so
SHORT = 20  # bytes; a column of shorter cells is no rival to one that is four times as long

# Columns that say something about a text, however wordy they are.
ABOUT_THE_TEXT = frozenset(
    {*NAME_NAMES, "url", "date", "time", "timestamp", "author", "authors", "source", "license", "path", "user"}
    | {"username", "address", "location", "category", "tags", "label", "organism", "species"}
) - {"title"}


class NoTextColumn(Unreadable):
    """The error for a table in which no column looks like text at all."""


class SampledColumn(NamedTuple):
    """A column, with its cells in a table's first records."""

    name: str  # with dots if it is nested, as in `doc.Text`
    key: str  # the last part of the name, folded, as in `text`
    nested: bool
    cells: list[Any]  # without the missing ones

    @property
    def is_chat(self) -> bool:
        """Whether one of the first cells is a chat."""
        return any(is_chat(self.name, cell) for cell in self.cells[:LOOKED_AT])

    @property
    def strings(self) -> list[str]:
        """The texts of those among the first cells that are strings or chats."""
        texts = (cell for cell in self.cells[:LOOKED_AT] if isinstance(cell, str) or is_chat(self.name, cell))
        return [spelled(cell, self.name) or "" for cell in texts]

    @property
    def look(self) -> Look | None:
        """What the column's strings usually look like, or None if it has none."""
        return usual_look(self.strings)

    @property
    def is_wordy(self) -> bool:
        """Whether the column holds prose or sequences."""
        return self.look in (Look.PROSE, Look.SEQUENCE)

    @property
    def size(self) -> float:
        """The mean size of the column's strings in bytes, or 0 if it has none."""
        sizes = [utf8_size(text) for text in self.strings]
        return sum(sizes) / max(len(sizes), 1)


def columns_of(sample: list[Cells], header: tuple[str, ...]) -> list[SampledColumn]:
    """Regroup some records by column. The columns of the table's `header` come first, even if they have no cells.

    A nested object stands for the columns inside it. Names that differ only in case are one column.

    >>> records = [{"id": 1, "doc": {"text": "abab"}}, {"ID": 2, "doc": None}]
    >>> [(column.name, column.cells) for column in columns_of(records, header=())]
    [('id', [1, 2]), ('doc.text', ['abab'])]
    """
    cells_by_path: dict[Keys, list[Any]] = defaultdict(list)

    def gather(record: Cells, outer_keys: Keys) -> None:
        for key, cell in record.items():
            path = (*outer_keys, key)
            if isinstance(cell, dict) and len(path) < MAX_DEPTH:
                gather(cell, path)
            elif cell is not None:
                cells_by_path[path].append(cell)
            else:
                cells_by_path.setdefault(path, [])

    for record in [dict.fromkeys(header), *sample]:
        gather(record, ())

    paths_of_objects = {path[:depth] for path in cells_by_path for depth in range(1, len(path))}
    columns: dict[Keys, SampledColumn] = {}  # by the folded path; each is named as it was first spelled
    for path, cells in cells_by_path.items():
        if path in paths_of_objects and not cells:  # an object that was null in some record
            continue
        folded_path = tuple(map(folded, path))
        if folded_path not in columns:
            columns[folded_path] = SampledColumn(".".join(path), folded_path[-1], nested=len(path) > 1, cells=[])
        columns[folded_path].cells.extend(cells)
    return list(columns.values())


def _with_best_sure_name(columns: list[SampledColumn]) -> list[SampledColumn]:
    """Return the columns whose names are in the earliest group of `SURE_NAMES` that any column is in."""
    for group in SURE_NAMES:
        named = [column for column in columns if column.key in group]
        if named:
            return named
    return []


def _by_sure_name(columns: list[SampledColumn]) -> list[SampledColumn]:
    """Find the columns that are not nested and have a name such as `text` or `body`, whatever they hold."""
    return _with_best_sure_name([column for column in columns if not column.nested])


def _chats(columns: list[SampledColumn]) -> list[SampledColumn]:
    """Find the columns that hold chats."""
    return [column for column in columns if column.is_chat]


def _by_nested_name(columns: list[SampledColumn]) -> list[SampledColumn]:
    """Find nested columns such as `doc.text`, unless they are far shorter than another, as `label.text` may be."""
    longest = max((column.size for column in columns if column.is_wordy), default=0)
    nested = [column for column in columns if column.nested and column.strings]
    return _with_best_sure_name([column for column in nested if column.size >= longest / 4])


def _by_doubtful_name(columns: list[SampledColumn]) -> list[SampledColumn]:
    """Find the columns that have a name such as `document` or `seq`, and whose cells bear the name out."""
    named = [column for column in columns if column.key in DOUBTFUL_NAMES]
    return [column for column in named if column.is_wordy or (column.key.startswith("seq") and is_dna(column))]


def _only_column(columns: list[SampledColumn]) -> list[SampledColumn]:
    """Find a table's only column, unless its name or its cells show that it holds something else than texts."""
    if len(columns) != 1:
        return []
    column = columns[0]
    if column.key in ABOUT_THE_TEXT or column.look in (Look.NUMBER, Look.DATE, Look.LINK):
        return []
    if column.cells and not column.strings:
        return []
    return [column]


def _by_look(columns: list[SampledColumn]) -> list[SampledColumn]:
    """Find the columns of prose or sequences, and with them any column of phrases that might be meant instead."""
    rivals = [column for column in columns if column.key not in ABOUT_THE_TEXT]
    rivals = [column for column in rivals if column.look in (Look.PROSE, Look.SEQUENCE, Look.PHRASE)]

    # A nested column counts only if it is more than twice as long as all that are not nested.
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
    """Return the column that holds a table's texts, which is never the `name_column`. Refuse a table in doubt."""
    candidates = [column for column in columns if folded(column.name) != folded(name_column or "")]
    found: list[SampledColumn] = []
    for rule in RULES:
        found = rule(candidates)
        if found:
            break
    if len(found) == 1:
        return found[0]

    other_way: Text = ""
    if format not in BINARY_FORMATS:
        other_way = Message(", or $format=text to load the file as one document")
    template = "it is not clear which column holds the text. Pass $text_column with one of {}{}."
    message = Message(template, listed(columns), other_way)
    if found:
        raise Unreadable(message)
    token_columns = [column for column in columns if holds_token_ids(column)]
    if token_columns:
        refuse_lists(token_columns[0], file, format)
    raise NoTextColumn(message)


def name_columns(columns: list[SampledColumn], text: str, has_header: bool) -> Iterator[str]:
    """Yield the columns that could name the documents, best first. `text` is the column of the texts."""
    others = {folded(column.name): column for column in columns if folded(column.name) != folded(text)}
    names = list(NAME_NAMES)
    holder = folded(text).rpartition(".")[0]
    if holder:  # beside `doc.text`, there may be a `doc.id`
        names += [f"{holder}.{name}" for name in NAME_NAMES]
    for name in names:
        if name in others and not any(isinstance(cell, list) for cell in others[name].cells):
            yield others[name].name

    # Without a header, the first column names the documents if it holds identifiers that all differ.
    if not has_header and "column_1" in others:
        first = others["column_1"]
        if first.look in (Look.CODE, Look.NUMBER) and len(set(first.cells)) == len(first.cells):
            yield first.name


def is_dna(column: SampledColumn) -> bool:
    """Return whether a column holds DNA. A tenth of its letters may be in other cells, such as "missing"."""
    excerpts = [residues.excerpt(cell.strip()) for cell in column.cells if isinstance(cell, str) and cell.strip()]
    bases = "".join(filter(residues.has_only_bases, excerpts))
    letter_count = sum(map(len, excerpts))
    if not bases or 10 * len(bases) < 9 * letter_count:
        return False
    if column.key in ("sequence", "seq", "dna"):
        return True
    return residues.is_plainly_dna(bases) and (column.look is Look.SEQUENCE or column.size >= MIN_MEAN_DNA)


def listed(columns: list[SampledColumn]) -> str:
    """Return the names of the first columns, for a message."""
    names = [repr(column.name) for column in columns[:MAX_LISTED]]
    if len(columns) > MAX_LISTED:
        names.append("…")
    return ", ".join(names)


def holds_token_ids(column: SampledColumn) -> bool:
    """Return whether one of a column's first five cells is a list of integers, as a tokenizer makes of a text."""
    return any(isinstance(cell, list) and cell and all(type(item) is int for item in cell) for cell in column.cells[:5])


def refuse_lists(column: SampledColumn, file: File, format: str) -> None:
    """Raise an error if a column holds lists in the place of texts. The error has a command that reads such lists."""
    has_lists = any(isinstance(cell, list) and cell for cell in column.cells)
    if not has_lists or column.is_chat or any(isinstance(cell, str) for cell in column.cells):
        return

    path = "FILE" if file.source == STDIN or file.origin else file.path
    first_step = ""
    if format == "arrow":  # DuckDB cannot read it
        path = "FILE.parquet"
        first_step = " Save it as FILE.parquet first."
    function = "read_json" if format == "json" else "read_parquet"
    table = f"{function}({literal(path)})"
    name = ".".join(map(identifier, column.name.split(".")))

    if holds_token_ids(column):
        query = f"SELECT r.* FROM {table} t, runs(t.{name}) r"
        template = (
            "column {!r} holds lists of token ids. dedup takes them with $text_column. A corpus holds "
            "texts, but the SQL functions take such lists.{} Run: gapsql query :memory: {}"
        )
        raise Unreadable(Message(template, column.name, first_step, shlex.quote(query)))
    outermost_name = name.partition(".")[0]
    query = f"SELECT array_to_string({name}, chr(10)) AS text, * EXCLUDE ({outermost_name}) FROM {table}"
    raise Unreadable(
        f"has a list in column {column.name!r}, where a text belongs.{first_step} To join its items, load the result "
        f"of: gapsql query :memory: {shlex.quote(query)} -o joined.parquet"
    )
