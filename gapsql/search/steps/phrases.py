"""Phrases that come back: within each document, with loops listed by their unit, or in many documents."""

import numpy as np
import pyarrow as pa

from ...arguments import count, make_query
from ...engine.across import phrases
from ...engine.base import order
from ...engine.base.memory import Array
from ...engine.base.vectors import PADDING
from ...engine.exact.task import ROW
from ...kinds import RUNS
from ...letters.alphabets import Letters, encode
from .. import finder
from ..collections import Collection
from . import Arguments, Row

CANDIDATES = 5000  # the phrases in most documents, among which the passages are chosen
NEARLY = 0.9  # a passage is shown at its greatest length that this share of its documents still have


def within_documents(texts: pa.Array, given: Arguments) -> list[list[Row]]:
    min_words, threads = count("min_words", given["min_words"], 1), given["threads"]
    found: list[list[Row]] = [[] for _ in range(len(texts))]
    query = make_query(RUNS, {"min_length": 2 * min_words})
    for start, stop in finder.batches(texts, []):
        letters = encode(texts[start:stop], "words")
        runs = order.joined([block.rows for block in finder.blocks(query, letters, threads)], ROW)
        repeated = phrases.search(letters.flat(), letters.starts, min_words, True, threads)
        repeated = repeated[repeated["last"] - repeated["first"] >= repeated["length"]]
        for first, words, places, is_loop in _with_loops(letters, runs, repeated):
            document, row = _spelled(letters, first, words)
            found[start + document].append(row | {"places": places, "loop": is_loop})
    return found


def _with_loops(letters: Letters, runs: Array, repeated: Array) -> list[tuple[int, int, int, bool]]:
    """Each row's first place, words and number of places. A phrase that is only a turn of a loop has no row."""
    loops: dict[tuple[int, bytes], list[int]] = {}
    repeated = repeated[np.argsort(repeated["first"])]
    firsts, in_loop = np.ascontiguousarray(repeated["first"]), np.zeros(len(repeated), np.bool_)
    for start, period, copy in runs.tolist():
        key = int(np.searchsorted(letters.starts, start, "right")), _turned(letters, start, period)
        loop = loops.setdefault(key, [start, period, 0, 0])
        loop[2] += (period + copy) // period
        near = slice(*np.searchsorted(firsts, [start, start + copy + 1]))
        lengths = repeated["length"][near]
        turns = (lengths >= period) & (firsts[near] + lengths <= start + period + copy)
        in_loop[near] |= turns
        loop[3] = repeated["places"][near][turns].max(initial=loop[3])  # these include lone units elsewhere
    others = repeated[~in_loop][["first", "length", "places"]].tolist()
    return [(start, period, int(max(places)), True) for start, period, *places in loops.values()] + [
        (first, words, places, False) for first, words, places in others
    ]


def _turned(letters: Letters, start: int, period: int) -> bytes:
    """The least rotation of a unit, which is the same wherever a loop begins."""
    twice = letters.flat()[PADDING + start :][: 2 * period].astype(">u4")
    candidates = np.flatnonzero(twice[:period] == twice.min())
    return min(twice[turn : turn + period].tobytes() for turn in candidates)


def _spelled(letters: Letters, first: int, words: int) -> tuple[int, Row]:
    assert letters.data is not None and letters.words_at and letters.characters_at
    document = int(np.searchsorted(letters.starts, first, "right")) - 1
    first, (begins, ends) = first - document, letters.words_at
    text = letters.data[begins[first] : ends[first + words - 1]].tobytes().decode()
    return document, {
        "words": words,
        "first_pos": int(letters.characters_at[0][first]),
        "phrase": " ".join(text.split()),
    }


def across_documents(collection: Collection, given: Arguments) -> list[Row]:
    """The passages that most documents have, none of which overlaps another."""
    letters, length = encode(collection.texts, "words"), count("min_words", given["min_words"], 1)
    found = phrases.search(letters.flat(), letters.starts, length, False, given["threads"])
    found = found[found["documents"] > 1]
    found = found[np.lexsort((found["first"], -found["length"], -found["documents"]))[:CANDIDATES]]
    candidates = [(phrase, letters.flat()[PADDING + phrase["first"] :][: phrase["length"]]) for phrase in found]
    rows: list[Row] = []
    while candidates and len(rows) < given["passages"]:
        top, core = candidates[0]
        nearly_as_common = (one for one in candidates if one[0]["documents"] >= NEARLY * top["documents"])
        holding = (one for one in nearly_as_common if core.tobytes() in one[1].tobytes())
        phrase, words = max(holding, key=lambda one: len(one[1]))
        document, row = _spelled(letters, int(phrase["first"]), len(words))
        rows.append(row | {"doc_id": int(collection.ids[document]), "documents": int(phrase["documents"])})
        shown = words.tobytes()
        candidates = [one for one in candidates if not _overlaps(one[1], shown, length)]
    return rows


def _overlaps(words: Array, shown: bytes, length: int) -> bool:
    middle = words[(len(words) - length) // 2 :]
    return any(part.tobytes() in shown for part in (words[:length], middle[:length], words[-length:])) or (
        shown in words.tobytes()
    )
