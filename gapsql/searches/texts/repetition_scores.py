"""Repetition scores: how much each document repeats itself, in characters and in words."""

from collections.abc import Callable, Iterator
from functools import partial, wraps
from typing import Any, TypeVar, cast

import numpy as np
import pyarrow as pa

from gapsql.core import encoding
from gapsql.core.columns import BOOLEAN, DOC_ID, DOCUMENT, DOUBLE, INTEGER, NAME, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Search
from gapsql.documents.batch import Documents
from gapsql.documents.letters.alphabets import LETTERS, encode
from gapsql.documents.letters.buffers import is_text
from gapsql.engine.exact.search import Keep
from gapsql.errors import GapsqlError
from gapsql.parameters import ALPHABET, Parameter, count
from gapsql.runtime.arrays import Array
from gapsql.searches.common import rounded

from . import gopher
from .characters import Characters, characters_of
from .duplicate_share import characters_in, own_spans
from .word_shares import WordShares

PADDING = r"[-\s\pZ=_.·|+:*#~\x{2500}-\x{257f}]+"  # blanks and the ruling of tables, which repeat in any text
GRAM_SIZES = range(5, 11)  # in words
MIN_LOOP_COPIES = 3
MIN_LOOP_LENGTH = 30  # characters

Result = TypeVar("Result")


def _run(job: Job) -> Iterator[Rows]:
    for given in job.documents:
        if not is_text(given.texts.type):
            raise GapsqlError(
                "repetition_scores needs text, with words and lines. Decode a BLOB or a list of token ids first, "
                "or use duplicate_share, which takes both."
            )
        for documents in encoding.batches(given):
            yield Rows(len(documents), _Scores(job, documents).columns(), documents)
            job.advance(documents.total_size())


def _once(method: Callable[["_Scores"], Result]) -> Callable[["_Scores"], Result]:
    """Keep a method's result. Before Python 3.12, `cached_property` would make all threads wait for one lock."""

    @wraps(method)
    def kept(scores: "_Scores") -> Result:
        if method not in scores.results:
            scores.results[method] = method(scores)
        return cast(Result, scores.results[method])

    return kept


class _Scores:
    """The scores of one batch. Each is computed when a column first needs it, since a condition may need only one."""

    def __init__(self, job: Job, documents: Documents) -> None:
        self.job = job
        self.documents = documents
        self.has_words = documents.alphabet not in LETTERS  # DNA and proteins have none
        self.character_alphabet = "text" if self.has_words else documents.alphabet
        self.results: dict[object, Any] = {}

    def columns(self) -> dict[str, Any]:
        return {
            DOCUMENT: np.arange(len(self.documents)),
            "score": self.score,
            "fails_gopher": lambda: self.gopher_rules().is_valid(),
            "characters": self.share_in_characters,
            **{f"dup_{size}gram": partial(self.share_in_words, size) for size in GRAM_SIZES},
            "gopher_rule": self.gopher_rules,
            "longest_loop": self.longest_loops,
        }

    @_once
    def texts(self) -> Characters:
        return characters_of(self.documents.texts)

    @_once
    def word_shares(self) -> WordShares:
        return WordShares(encode(self.documents.texts, "words"), min(GRAM_SIZES), self.job.threads)

    def score(self) -> Array:
        """Return each document's highest share. No share in longer passages of words exceeds that in the shortest."""
        return np.asarray(np.maximum(self.share_in_characters(), self.share_in_words(min(GRAM_SIZES))))

    @_once
    def share_in_characters(self) -> Array:
        """Return the share of each document that lies in repeated passages, without its blanks and rulings."""
        bare = self.texts().without(PADDING)
        letters = bare.letters(self.character_alphabet)
        found = own_spans(letters, self.job["min_length"], "none", self.job.threads)
        return _shares(characters_in(letters, found), bare)

    def share_in_words(self, size: int) -> Array:
        """Return the share of each document that lies in repeated passages of so many words."""
        if not self.has_words:
            return np.zeros(len(self.documents))
        return _shares(self.word_shares().repeated_characters(size), self.texts())

    @_once
    def gopher_rules(self) -> pa.Array:
        """Return the first Gopher rule that each document fails, or NULL."""
        if not self.has_words:
            return pa.nulls(len(self.documents), VARCHAR)
        return gopher.failed_rules(self.texts())

    def longest_loops(self) -> Array:
        """Return the length of each document's longest run that has enough copies and characters, or 0."""
        letters = self.texts().letters(self.character_alphabet)
        bounds = encoding.run_bounds(MIN_LOOP_COPIES, min_length=MIN_LOOP_LENGTH)
        longest = np.zeros(len(self.documents), np.int32)
        for block in encoding.exact(letters, bounds, self.job.threads, Keep.RUNS):
            runs = block.rows
            np.maximum.at(longest, letters.documents_at(runs["start"]), runs["period"] + runs["copy_length"])
        return longest


def _shares(characters: Array, texts: Characters) -> Array:
    """Return what share of each text some numbers of characters are."""
    return np.asarray(rounded(characters / np.maximum(texts.lengths(), 1)))


SEARCH = Search(
    name="repetition_scores",
    summary="How much each document repeats itself, worst first.",
    details="Each share tells how much of a document's characters lie in passages that occur at least twice in that "
    "document. The shares differ in how long such a passage must be.",
    parameters=(
        Parameter("min_length", count, default=30, help="The shortest passage that counts for the column characters."),
        ALPHABET,
    ),
    columns=(
        NAME,
        Column("score", DOUBLE, "The highest of the shares."),
        Column("fails_gopher", BOOLEAN, "Whether the Gopher filter (Rae and others, 2021) rejects the text."),
        Column(
            "characters",
            DOUBLE,
            "The share in passages of `min_length` characters, once blanks and table rulings are removed. "
            "It needs no words, so it also catches `hahaha` and rows of emoji.",
        ),
        *(Column(f"dup_{size}gram", DOUBLE, f"The share in passages of {size} words.") for size in GRAM_SIZES),
        DOC_ID,
        Column("gopher_rule", VARCHAR, "The first Gopher rule that the text fails, under datatrove's name for it."),
        Column(
            "longest_loop",
            INTEGER,
            f"The characters of the longest run of at least {MIN_LOOP_COPIES} copies and {MIN_LOOP_LENGTH} characters, "
            "or 0. White space and rulings count.",
        ),
    ),
    run=_run,
    function=Function.TEXT,
    ranking=("-score", "doc_id"),
)
