"""The options of `dedup`, and their checks."""

import os
from typing import Any

from gapsql.deduplication.settings import UNITS, Rules
from gapsql.documents.frames import is_frame, is_series
from gapsql.documents.reading import AGAINST_COLUMN, READING, ReadOptions
from gapsql.errors import ArgumentError, GapsqlError
from gapsql.parameters import THREADS, Parameter, as_given, byte_count, choice, flag, share, string
from gapsql.searches.texts.duplicate_spans import KEEP, MIN_LENGTH


def _one_text_column(name: str, value: Any) -> str:
    """Parse the name of the text column. The shell passes a list, so that a second one is not lost in silence."""
    names = _names(name, value)
    if len(names) != 1:
        raise ArgumentError("$text_column takes one column. To compare records by several, name each with $key.")
    return names[0]


def _names(name: str, value: Any) -> tuple[str, ...]:
    """Parse the name of a column, or a list of such names."""
    return tuple(dict.fromkeys(string(name, one) for one in (value if isinstance(value, list | tuple) else [value])))


_READING = [one.but(parse=_one_text_column, repeats=True) if one.name == "text_column" else one for one in READING]

PARAMETERS = (
    Parameter(
        "cut",
        lambda name, value: choice(name, value, UNITS),
        None,
        "What goes whole: sentences or paragraphs for prose, lines for code and logs, records for chats and reads, or "
        "letters. Default: letters, or records if there is a key.",
        "UNIT",
    ),
    MIN_LENGTH,
    KEEP,
    Parameter("drop_over", share, None, "Drop each record that has a greater share in duplicates.", "SHARE"),
    Parameter("key", _names, None, "Records with the same values here are duplicates.", "COLUMN", repeats=True),
    Parameter("where", string, None, "Keep only the records for which this SQL holds, such as score < 0.5.", "SQL"),
    Parameter(
        "after", as_given, None, "These files count as coming earlier, and are not written.", "PATH", repeats=True
    ),
    Parameter(
        "against", as_given, None, "Remove only what these files hold, such as a benchmark.", "PATH", repeats=True
    ),
    AGAINST_COLUMN,
    Parameter("any_overlap", flag, False, "Remove each unit that a duplicate touches, as for a benchmark.", None),
    Parameter("log", string, None, "Write a row for each cut and each dropped record to this table.", "FILE"),
    Parameter("dry_run", flag, False, "Write only the log and the summary.", None),
    *_READING,
    Parameter("memory_limit", byte_count, None, "Such as 500MB; on a cluster, for each task. Default: 2GB.", "SIZE"),
    THREADS.but(help="Default: all cores, or one for each task on a cluster."),
    Parameter("scheduler", string, None, "Run on this Dask cluster.", "ADDRESS"),
)


class ReadOptionsWithTokens(ReadOptions):
    """Options for reading that also accept a column of token ids."""

    takes_token_ids = True


def checked_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return the value of every parameter, with the defaults filled in. Refuse an unknown name or a bad value."""
    names = [parameter.name for parameter in PARAMETERS]
    unknown = options.keys() - set(names)
    if unknown:
        raise GapsqlError(f"dedup takes no {min(unknown)!r}. It takes {', '.join(names)}.")
    return {parameter.name: parameter.value(options) for parameter in PARAMETERS}


def as_path_list(parameter_name: str, value: Any) -> list[str]:
    """Turn an argument that is None, one path or several paths into a list of strings."""
    if value is None:
        return []
    is_single = isinstance(value, str | os.PathLike) or (is_frame(value) and not is_series(value))
    paths = [value] if is_single else list(value)
    if any(map(is_frame, paths)):
        raise GapsqlError(
            f"dedup takes files, but {parameter_name} has a data frame. Save the frame as Parquet and pass that file. "
            "To list a frame's duplicates without cutting them, call gapsql.find('duplicate_spans', frame)."
        )
    return [string(parameter_name, path) for path in paths]


def rules_of(values: dict[str, Any], has_against: bool) -> Rules:
    """Return the rules that the checked options ask for."""
    unit = values["cut"] or ("records" if values["key"] else "letters")
    return Rules(
        min_length=values["min_length"],
        keep_first=values["keep"] == "first",
        unit=unit,
        drop_over=values["drop_over"],
        against=has_against,
        any_overlap=values["any_overlap"] and unit != "letters",  # a span's letters go in any case
        keys=values["key"] or (),
    )
