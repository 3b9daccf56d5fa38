"""Tell whether the strings in a series or a column are texts to search, or the paths of files to read."""

import glob
import os
from itertools import islice, pairwise
from typing import Any

import pyarrow as pa

from .letters.buffers import is_text, one_array, unpack

MAX_PATH_BYTES = 1024
CHECKED_ITEMS = 4  # only the first are looked up on the disk, since that is slower than most searches


def are_paths(series: Any) -> bool:
    """Return whether a series of pandas or polars is meant as paths.

    That is so if each item names files that exist. It is also so if one of the first items is a file, so that a
    mistyped path among the others gives an error.
    """
    if not len(series):
        return False
    return any(map(is_file, islice(series, CHECKED_ITEMS))) or all(map(_names_files, series))


def first_short_texts(texts: pa.Array | pa.ChunkedArray) -> list[str]:
    """Return those of a column's first texts that are short enough to be paths."""
    if not is_text(texts.type):
        return []
    data, offsets = unpack(one_array(texts[:CHECKED_ITEMS]))  # a scalar of Arrow would copy a whole chromosome
    first_texts = (data[begin:end] for begin, end in pairwise(offsets.tolist()))
    return [text.tobytes().decode() for text in first_texts if 0 < len(text) < MAX_PATH_BYTES]


def is_file(item: Any) -> bool:
    """Return whether any value is the path of a file that exists."""
    path = _as_path(item)
    return path is not None and os.path.isfile(path)


def _names_files(item: Any) -> bool:
    """Return whether any value is the path of a file or a folder, or a pattern that matches one."""
    path = _as_path(item)
    return path is not None and (os.path.exists(path) or any(glob.iglob(path)))


def _as_path(item: Any) -> str | None:
    """Return a value as a path with `~` expanded, or None if it cannot be a path."""
    if not isinstance(item, str | os.PathLike):
        return None
    path = str(os.fspath(item))
    if len(path) >= MAX_PATH_BYTES or "\0" in path:
        return None
    return os.path.expanduser(path)
