"""A list of token ids as a text with one character for each, so that it is searched and cut as any text is."""

from typing import Any

import numpy as np

from gapsql.documents.reading import Unreadable

LOWEST, HIGHEST = -1000, 1_000_000  # below 0 lie marks such as -100
_FIRST = 0xE000  # code point, past the surrogates


def are_ids(cell: Any) -> bool:
    return type(cell) is list and bool(cell) and set(map(type, cell)) == {int}


def as_text(ids: list[int]) -> str:
    if min(ids) < LOWEST or max(ids) > HIGHEST:
        raise Unreadable(f"has a token id outside {LOWEST:,} to {HIGHEST:,}, which are those that dedup takes.")
    return str((np.array(ids) + (_FIRST - LOWEST)).astype("<u4").tobytes(), "utf-32-le")


def spelled(text: str) -> str:
    return str([ord(letter) - _FIRST + LOWEST for letter in text])
