"""Tell where the records are in a JSON file: at the top, in an array inside one object, or as pandas lays them out."""

from collections.abc import Callable, Iterable, Iterator
from enum import Enum, auto
from typing import Any, NamedTuple

from gapsql.documents.reading import Item, Place, Record, Unreadable
from gapsql.errors import Message

from . import fields
from .json_records import BrokenJson, Stream

MAX_DEPTH = 3  # of the objects around an array of records


class JsonShape(Enum):
    VALUES = auto()  # {…} {…}
    LONE_OBJECT = auto()  # {…}
    ARRAY = auto()  # [{…}, {…}]
    WRAPPED = auto()  # {"data": [{…}, {…}]}
    BY_COLUMN = auto()  # {"text": {"0": …, "1": …}}, pandas' default; or {"text": […, …]}
    BY_LABEL = auto()  # {"0": {…}, "1": {…}}
    SPLIT = auto()  # {"columns": […], "data": [[…], […]]}


READ_WHOLE = (JsonShape.BY_COLUMN, JsonShape.BY_LABEL, JsonShape.SPLIT)


class Layout(NamedTuple):
    shape: JsonShape
    start: Place = Place()  # of the first record
    path: tuple[str, ...] = ()  # of a wrapped array


def layout_of(text: Callable[[], Iterable[str]], asked: str | None, by_lines: bool) -> Layout:
    """`text` gives the file from its beginning. With `by_lines`, its name says that each line is a record."""
    stream = Stream(text(), Place())
    if stream.skip("["):
        return Layout(JsonShape.ARRAY, Place(stream.offset, stream.line))
    try:
        only = stream.value()
    except BrokenJson:
        return Layout(JsonShape.VALUES)
    if stream.peek() or not isinstance(only, dict) or not only:
        return Layout(JsonShape.VALUES)
    if fields.is_one_record(only, asked):
        return Layout(JsonShape.LONE_OBJECT)
    if shape := _pandas_shape(only, asked, by_lines):
        return Layout(shape)
    if path := _wrapped_array(only, asked):
        (stream := Stream(text(), Place())).enter(path)
        stream.skip("[")
        return Layout(JsonShape.WRAPPED, Place(stream.offset, stream.line), path)
    return Layout(JsonShape.LONE_OBJECT)


def _pandas_shape(table: dict[str, Any], asked: str | None, by_lines: bool) -> JsonShape | None:
    members = list(table.values())
    names_the_text = {fields.folded(asked)}.__contains__ if asked else fields.TEXT_NAMES.__contains__
    if table.keys() - {"index"} == {"columns", "data"} and all(isinstance(member, list) for member in members):
        is_split = all(isinstance(row, list) and len(row) == len(table["columns"]) for row in table["data"])
        return JsonShape.SPLIT if is_split else None
    has_text_column = any(names_the_text(fields.folded(key)) for key in table)
    if all(isinstance(member, list) and len(member) == len(members[0]) for member in members):
        has_strings = any(isinstance(cell, str) for member in members for cell in member[:1])
        return JsonShape.BY_COLUMN if has_text_column and has_strings and not by_lines else None
    if not all(isinstance(member, dict) and member for member in members):
        return None
    same_labels = all(member.keys() == members[0].keys() for member in members)
    if same_labels and (has_text_column or all(map(str.isdigit, members[0]))):
        return JsonShape.BY_COLUMN
    each_has_text = all(any(names_the_text(fields.folded(key)) for key in member) for member in members)
    return JsonShape.BY_LABEL if all(map(str.isdigit, table)) or (len(members) > 1 and each_has_text) else None


def _wrapped_array(wrapper: dict[str, Any], asked: str | None) -> tuple[str, ...] | None:
    """The outermost array of objects. Among several, the one that the text column begins with, or that has a text."""
    level: dict[tuple[str, ...], Any] = {(): wrapper}
    for _ in range(MAX_DEPTH):
        objects = ((path, value) for path, value in level.items() if isinstance(value, dict))
        level = {(*path, key): member for path, value in objects for key, member in value.items()}
        arrays = {path: value for path, value in level.items() if value and isinstance(value, list)}
        tables = [path for path, items in arrays.items() if isinstance(items[0], dict)]
        if named := [
            path for path in tables if fields.folded(asked or "").startswith(fields.folded(".".join(path)) + ".")
        ]:
            return named[0]
        with_text = [path for path in tables if fields.is_one_record(arrays[path][0], asked)] or tables
        if len(with_text) > 1:
            first = ".".join(with_text[0])
            column = next(
                (key for key, cell in arrays[with_text[0]][0].items() if fields.is_one_record({key: cell}, asked)),
                "COLUMN",
            )
            raise Unreadable(
                Message(
                    "holds several arrays of records: {}. Choose one, as in $text_column={}, "
                    "or pass $format=text to load the file as one document.",
                    ", ".join(".".join(path) for path in with_text),
                    f"{first}.{column}",
                )
            )
        if with_text:
            return with_text[0]
    return None


def rows_of(shape: JsonShape, table: dict[str, Any]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The label and the cells of each row, in a layout that is read whole."""
    if shape is JsonShape.BY_LABEL:
        return iter(table.items())
    if shape is JsonShape.SPLIT:
        rows = (dict(zip(map(str, table["columns"]), row, strict=True)) for row in table["data"])
        return enumerate(rows)
    first = next(iter(table.values()))
    labels = first if isinstance(first, dict) else range(len(first))
    return ((label, {name: column[label] for name, column in table.items()}) for label in labels)


def read_whole(shape: JsonShape, pieces: Iterable[str], _: Place) -> Iterator[Item]:
    (stream := Stream(pieces, Place())).peek()
    for number, (label, cells) in enumerate(rows_of(shape, stream.value())):
        yield Record(cells if str(label).isdigit() else {"row_name": label} | cells, number, number + 1, number + 1)
