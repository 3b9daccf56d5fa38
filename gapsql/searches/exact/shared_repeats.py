"""The maximal exact matches between documents."""

import logging
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gapsql.core import repeat_columns, running
from gapsql.core.columns import BIGINT, DOC_ID, DOCUMENT, END_POS, INTEGER, NAME, START_POS, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Scope, Search, TrackStyle
from gapsql.documents.batch import Documents, check_size, joined
from gapsql.documents.letters.alphabets import Letters, encode
from gapsql.documents.letters.buffers import pack
from gapsql.engine.across import pairs, sampled
from gapsql.engine.across.matching import matching
from gapsql.engine.base.word import with_reverse_complement
from gapsql.engine.exact.task import ROW
from gapsql.errors import ArgumentError, Message
from gapsql.limits import MAX_COLLECTION, MIN_SHARED
from gapsql.parameters import ALPHABET, Parameter, flag
from gapsql.runtime.arrays import Array
from gapsql.searches.common import AGAINST, COPY_LENGTH, COPY_TEXT, MAX_TEXT, MIN_COPY_LENGTH

PAIR_BYTES = 80  # that a pair takes while those of its document are listed and sorted

_WHY_SO_MANY = ", since n copies of a passage make n²/2. duplicate_spans lists each copy once"


class _Sides(NamedTuple):
    """Document i begins at `starts[i]`, and is paired with what lies before `partners_end[i]`."""

    word: Array
    starts: Array
    partners_end: Array
    sources_end: int


def _run(job: Job) -> Iterator[Rows]:
    ours, theirs = joined(job.documents), None if job.against is None else joined(job.against)
    if ours is None or (theirs is None and job.against is not None):
        return
    documents = ours if theirs is None else joined([ours, theirs])
    assert documents is not None
    letters, sides = _sides(job, documents, 0 if theirs is None else len(ours))
    size = int(letters.starts[-1])
    for found in _pairs(job, sides):
        reverse = found.starts >= size
        others = np.where(reverse, 2 * size - 1 - found.starts - found.lengths, found.starts)
        order = np.argsort(keys := found.sources << 32 | others << 1 | reverse)
        if (np.diff(keys[order]) == 0).any():  # on the other strand, copies of two lengths can share both starts
            order = np.lexsort((found.lengths, keys))
        rows = np.zeros(len(order), ROW)
        rows["start"], rows["copy_length"] = found.sources[order], found.lengths[order]
        others, reverse = others[order].astype(np.int32), reverse[order]
        for part, text_bytes in repeat_columns.parts(rows["copy_length"], job["max_text"]):
            columns = _columns(job, documents, letters, rows[part], others[part], reverse[part])
            yield Rows(len(rows[part]), columns, documents, text_bytes)


def _max_bytes(arguments: Mapping[str, Any]) -> int:
    """Without `against`, a second strand doubles all texts."""
    is_doubled = arguments["both_strands"] and arguments["against"] is None
    return MAX_COLLECTION // 2 if is_doubled else MAX_COLLECTION


def _pairs(job: Job, sides: _Sides) -> Iterator[pairs.Pairs]:
    word, starts, partners_end, sources_end = sides
    found = sampled.search(word, job["min_copy_length"], starts, partners_end, job.threads)
    if found is not None and (job.max_rows is None or len(found.starts) <= job.max_rows):
        yield found
        return
    search = pairs.PairSearch(matching(word, job["min_copy_length"], sources_end), starts, partners_end, job.threads)
    if job.max_rows is not None and search.has_more_than(job.max_rows):
        raise running.too_many(job.search, f"more than $max_rows = {job.max_rows:,} pairs{_WHY_SO_MANY}")
    for found in search.parts(most := running.room() // PAIR_BYTES):
        if found is None:
            raise running.too_many(job.search, f"more than {most:,} pairs for one document{_WHY_SO_MANY}")
        yield found


def _sides(job: Job, documents: Documents, first_other: int) -> tuple[Letters, _Sides]:
    """Each document is paired with those before it, or with all before `first_other` if there is an `against`."""
    if job["both_strands"]:
        if documents.alphabet != "dna":
            raise ArgumentError(
                "$both_strands needs DNA, and the alphabet is {!r}. For DNA, set $alphabet to dna.", documents.alphabet
            )
        check_size(int((sizes := documents.sizes() + 1).sum() + sizes[first_other:].sum()))
    elif job["both_strands"] is None and documents.alphabet == "dna":
        logging.getLogger("gapsql").info(Message("These copies are on the same strand. $both_strands finds the rest."))
    letters = encode(documents.texts, documents.alphabet)
    word, starts = letters.flat(), letters.starts
    others, size = int(starts[first_other]), int(starts[-1])
    partners_end = np.where(starts[:-1] < others, 0, others) if first_other else starts[:-1]
    if job["both_strands"]:  # the others follow once more, backwards, so that position p mirrors to 2 * size - 2 - p
        word = with_reverse_complement(word, others)
        starts = np.concatenate([starts[:-1], 2 * size - starts[:first_other:-1]])
        partners_end = np.concatenate([partners_end, partners_end[first_other:][::-1]])
    return letters, _Sides(word, starts, partners_end, others or size)


def _columns(
    job: Job, documents: Documents, letters: Letters, rows: Array, others: Array, reverse: Array
) -> dict[str, Any]:
    def place(starts: Array, which: int) -> Array:
        return letters.locate(starts, rows["copy_length"])[which]

    return {
        DOCUMENT: partial(letters.documents_at, rows["start"]),
        "start_pos": partial(place, rows["start"], 1),
        "end_pos": partial(place, rows["start"], 2),
        "other_doc_id": lambda: documents.ids[letters.documents_at(others)],
        "other_start_pos": partial(place, others, 1),
        "other_end_pos": partial(place, others, 2),
        "copy_length": rows["copy_length"],
        "copy_text": partial(repeat_columns.copy_texts, letters, rows, job["max_text"]),
        "strand": lambda: pack(
            np.frombuffer(b"+-", np.uint8)[reverse.view(np.uint8)], np.arange(len(rows) + 1, dtype="i4")
        ),
        "other_name": lambda: documents.names_at(letters.documents_at(others)),
    }


SEARCHES = (
    Search(
        "shared_repeats",
        "Equal copies in two different documents: the maximal exact matches.",
        "The copies cannot both be extended to the left, nor to the right. Each pair is listed. The first copy is in "
        "the earlier document. With `against`, the other copy is there.",
        (
            MIN_COPY_LENGTH.but(default=MIN_SHARED),
            Parameter("both_strands", flag, None, "In DNA, also find reverse complements.", None),
            AGAINST,
            ALPHABET,
            MAX_TEXT,
        ),
        (
            NAME,
            DOC_ID,
            START_POS,
            END_POS,
            Column("other_doc_id", BIGINT, "The other copy's document."),
            Column("other_start_pos", INTEGER, "The other copy's first character, counted on the forward strand."),
            Column("other_end_pos", INTEGER, "The other copy's last character."),
            COPY_LENGTH,
            COPY_TEXT._replace(help="The first copy."),
            Column("strand", VARCHAR, "`+`, or `-` if the other copy is the reverse complement."),
            Column("other_name", VARCHAR, "The name of the other copy's document.", in_function=False),
        ),
        _run,
        Scope.COLLECTION,
        Function.COLLECTION,
        track=TrackStyle("repeat_region", "concat('also_', other_name, ':', other_start_pos)"),
        max_bytes=_max_bytes,
    ),
)
