"""Spell a list of token ids as a text with one character for each id, so that it is searched and cut as any text is."""

from typing import Any

import numpy as np

from gapsql.documents.reading import Unreadable

LOWEST_ID = -1000  # below 0 lie marks such as -100
HIGHEST_ID = 1_000_000

_FIRST_CODE_POINT = 0xE000  # the first one past the surrogates, which stands for the lowest id
_ID_TO_CODE_POINT = _FIRST_CODE_POINT - LOWEST_ID


def are_ids(cell: Any) -> bool:
    """Return whether a table's cell is a list of one or more integers."""
    return type(cell) is list and set(map(type, cell)) == {int}


def as_text(ids: list[int]) -> str:
    """Return the text that stands for a list of token ids."""
    if min(ids) < LOWEST_ID or max(ids) > HIGHEST_ID:
        raise Unreadable(f"has a token id outside {LOWEST_ID:,} to {HIGHEST_ID:,}, which are those that dedup takes.")
    code_points = (np.array(ids) + _ID_TO_CODE_POINT).astype("<u4")
    return str(code_points.tobytes(), "utf-32-le")


def spelled(text: str) -> str:
    """Return the ids that a text stands for, as the log shows them.

    >>> spelled(as_text([7, -100]))
    '[7, -100]'
    """
    return str([ord(character) - _ID_TO_CODE_POINT for character in text])
