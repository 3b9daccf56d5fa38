"""Tell where the records are in a JSON file: at the top, in an array inside one object, or as pandas lays them out."""

from collections.abc import Callable, Collection, Iterable, Iterator
from enum import Enum, auto
from typing import Any, NamedTuple

from gapsql.documents.reading import Item, Place, Record, Unreadable
from gapsql.errors import Message

from . import fields
from .fields import Cells, Keys, folded
from .json_records import BrokenJson, Stream

MAX_DEPTH = 3  # of the objects around an array of records


class JsonShape(Enum):
    """How the records are arranged in a JSON file."""

    VALUES = auto()  # {…} {…}
    LONE_OBJECT = auto()  # {…}
    ARRAY = auto()  # [{…}, {…}]
    WRAPPED = auto()  # {"data": [{…}, {…}]}
    BY_COLUMN = auto()  # {"text": {"0": …, "1": …}}, pandas' default; or {"text": […, …]}
    BY_LABEL = auto()  # {"0": {…}, "1": {…}}, with each row under its label
    SPLIT = auto()  # {"columns": […], "data": [[…], […]]}


# The shapes that pandas writes. A file in one of them is parsed at once, and not record by record.
READ_WHOLE = (JsonShape.BY_COLUMN, JsonShape.BY_LABEL, JsonShape.SPLIT)


class Layout(NamedTuple):
    """The shape of a JSON file, and where its records begin."""

    shape: JsonShape
    start: Place = Place()  # in an array, the place after its opening bracket
    path: tuple[str, ...] = ()  # the keys that lead to a wrapped array


def layout_of(text: Callable[[], Iterable[str]], asked: str | None, by_lines: bool) -> Layout:
    """Return the layout of a JSON file.

    Each call of `text` gives the file's text anew, in pieces. `asked` is the text column, if the user has named one.
    `by_lines` says that the file is named as JSON Lines are.
    """
    stream = Stream(text(), Place())
    if stream.skip("["):
        return Layout(JsonShape.ARRAY, Place(stream.offset, stream.line))
    try:
        first = stream.value()
    except BrokenJson:
        return Layout(JsonShape.VALUES)
    has_more_values = bool(stream.peek())
    if has_more_values or not isinstance(first, dict) or not first:
        return Layout(JsonShape.VALUES)

    # The whole file is one object: a single record, or something that holds the records.
    if fields.is_one_record(first, asked):
        return Layout(JsonShape.LONE_OBJECT)
    if shape := _pandas_shape(first, asked, by_lines):
        return Layout(shape)
    if path := _wrapped_array(first, asked):
        stream = Stream(text(), Place())
        stream.enter(path)
        stream.skip("[")
        return Layout(JsonShape.WRAPPED, Place(stream.offset, stream.line), path)
    return Layout(JsonShape.LONE_OBJECT)


def _pandas_shape(table: dict[str, Any], asked: str | None, by_lines: bool) -> JsonShape | None:
    """Return which of the shapes in `READ_WHOLE` a JSON object has, or None if it has none of them."""
    members = list(table.values())
    text_names = {folded(asked)} if asked else fields.TEXT_NAMES

    if all(isinstance(member, list) for member in members):
        if table.keys() - {"index"} == {"columns", "data"}:
            width = len(table["columns"])
            has_whole_rows = all(isinstance(row, list) and len(row) == width for row in table["data"])
            return JsonShape.SPLIT if has_whole_rows else None
        if by_lines:  # then {"text": ["a", "b"]} is one record with a list
            return None
        have_one_length = all(len(member) == len(members[0]) for member in members)
        has_strings = any(member and isinstance(member[0], str) for member in members)
        if have_one_length and has_strings and _has_text_key(table, text_names):
            return JsonShape.BY_COLUMN

    elif all(isinstance(member, dict) and member for member in members):
        # The outer keys are the columns and the inner keys are the rows' labels, or the other way round.
        have_same_keys = all(member.keys() == members[0].keys() for member in members)
        if have_same_keys and (_has_text_key(table, text_names) or _has_numbers_as_keys(members[0])):
            return JsonShape.BY_COLUMN
        each_has_text = all(_has_text_key(member, text_names) for member in members)
        if _has_numbers_as_keys(table) or (len(members) > 1 and each_has_text):
            return JsonShape.BY_LABEL
    return None


def _has_text_key(members: dict[str, Any], text_names: Collection[str]) -> bool:
    """Return whether a key of a JSON object is among the folded names that the text column may have."""
    return any(folded(key) in text_names for key in members)


def _has_numbers_as_keys(members: dict[str, Any]) -> bool:
    """Return whether all keys of a JSON object are whole numbers, as pandas' own labels for rows are."""
    return all(map(str.isdigit, members))


def _wrapped_array(wrapper: dict[str, Any], asked: str | None) -> Keys | None:
    """Return the keys that lead to the outermost array of objects in a JSON object, or None if there is no such array.

    Among several at one depth, the one is taken that the `asked` text column names, as `train.text` names `train`.
    Failing that, it is the one whose records have a text. If several are left, the user must choose.
    """
    level: dict[Keys, Any] = {(): wrapper}
    for _ in range(MAX_DEPTH):
        level = _one_level_deeper(level)
        first_records = {}  # of each array of objects, by the array's path
        for path, value in level.items():
            if isinstance(value, list) and value and isinstance(value[0], dict):
                first_records[path] = value[0]
        if not first_records:
            continue

        for path in first_records:
            if asked and folded(asked).startswith(folded(".".join(path)) + "."):
                return path
        with_text = [path for path, record in first_records.items() if fields.is_one_record(record, asked)]
        candidates = with_text or list(first_records)
        if len(candidates) > 1:
            raise _several_arrays(candidates, first_records[candidates[0]], asked)
        return candidates[0]
    return None


def _one_level_deeper(level: dict[Keys, Any]) -> dict[Keys, Any]:
    """Return the members of the objects among some JSON values. Both the values and the members are given by path."""
    deeper = {}
    for path, value in level.items():
        if isinstance(value, dict):
            for key, member in value.items():
                deeper[(*path, key)] = member
    return deeper


def _several_arrays(paths: list[Keys], first_record: Cells, asked: str | None) -> Unreadable:
    """Return the error for a file with arrays of records at several paths. Its example chooses the first array."""
    names = [".".join(path) for path in paths]
    text_keys = [key for key, cell in first_record.items() if fields.is_one_record({key: cell}, asked)]
    column = text_keys[0] if text_keys else "COLUMN"
    template = (
        "holds several arrays of records: {}. Choose one, as in $text_column={}, "
        "or pass $format=text to load the file as one document."
    )
    return Unreadable(Message(template, ", ".join(names), f"{names[0]}.{column}"))


def rows_of(shape: JsonShape, table: dict[str, Any]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Yield the label and the cells of each row of a JSON object that has one of the shapes in `READ_WHOLE`.

    >>> list(rows_of(JsonShape.BY_COLUMN, {"text": {"a": "abab", "b": "cdcd"}}))
    [('a', {'text': 'abab'}), ('b', {'text': 'cdcd'})]
    """
    if shape is JsonShape.BY_LABEL:
        yield from table.items()
    elif shape is JsonShape.SPLIT:
        names = [str(name) for name in table["columns"]]
        for number, row in enumerate(table["data"]):
            yield number, dict(zip(names, row, strict=True))
    else:
        first_column = next(iter(table.values()))
        labels = first_column.keys() if isinstance(first_column, dict) else range(len(first_column))
        for label in labels:
            yield label, {name: column[label] for name, column in table.items()}


def read_whole(shape: JsonShape, pieces: Iterable[str], _: Place) -> Iterator[Item]:
    """Yield the records of a file that has one of the shapes in `READ_WHOLE`, always from the first one on.

    A record's place is the number of its row. A label that is not a number becomes the column `row_name`.
    """
    stream = Stream(pieces, Place())
    stream.peek()
    table = stream.value()
    for number, (label, cells) in enumerate(rows_of(shape, table)):
        if not str(label).isdigit():
            cells = {"row_name": label} | cells
        yield Record(cells, number, number + 1, number + 1)
