"""Repetition scores: how much each document repeats itself, in characters and in words."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from gapsql.core import encoding
from gapsql.core.columns import BOOLEAN, DOC_ID, DOCUMENT, DOUBLE, NAME, VARCHAR, Column
from gapsql.core.search import Job, Rows, Search
from gapsql.documents.batch import Documents
from gapsql.documents.letters.alphabets import LETTERS, encode
from gapsql.parameters import Parameter, count
from gapsql.runtime.arrays import Array
from gapsql.searches.common import rounded

from . import gopher
from .duplicate_share import duplicate_shares

PADDING = r"[-\s\pZ=_.·|+:*#~\x{2500}-\x{257f}]+"  # blanks and the ruling of tables, which repeat in any text
GRAM_SIZES = range(5, 11)  # in words


def _run(job: Job) -> Iterator[Rows]:
    for given in job.documents:
        for documents in encoding.batches(given):
            shares = {"characters": _share_in_characters(job, documents)}
            shares |= _shares_in_words(job, documents)
            # A repeated passage of more words consists of repeated passages of five, so no other share is higher.
            shares["score"] = np.maximum(shares["characters"], shares["dup_5gram"])
            columns = {name: rounded(values) for name, values in shares.items()}
            columns[DOCUMENT] = np.arange(len(documents))
            columns |= _gopher_columns(documents)
            yield Rows(len(documents), columns, documents)


def _is_prose(documents: Documents) -> bool:
    """Tell whether a batch has words, which DNA and proteins do not."""
    return documents.alphabet not in LETTERS


def _share_in_characters(job: Job, documents: Documents) -> Array:
    """Return the share of each document that lies in repeated passages, once blanks and table rulings are removed."""
    import pyarrow.compute as pc

    bare = replace(documents, texts=pc.replace_substring_regex(documents.texts, PADDING, ""))
    letters = encode(bare.texts, "text" if _is_prose(documents) else documents.alphabet)
    return duplicate_shares(letters, bare.characters(), job["min_length"], "none", job.threads)


def _shares_in_words(job: Job, documents: Documents) -> dict[str, Array]:
    """Return the columns `dup_5gram` to `dup_10gram`. They are 0 for DNA and proteins."""
    characters = documents.characters()
    if not _is_prose(documents):
        return {f"dup_{size}gram": np.zeros_like(characters) for size in GRAM_SIZES}
    words = encode(documents.texts, "words")
    return {f"dup_{size}gram": duplicate_shares(words, characters, size, "none", job.threads) for size in GRAM_SIZES}


def _gopher_columns(documents: Documents) -> dict[str, Any]:
    """Return the two columns with the Gopher filter's verdict. The filter runs only if one of them is wanted."""

    @cache
    def failed_rules() -> list[str | None]:
        if _is_prose(documents):
            return gopher.failed_rules(documents.texts)
        return [None] * len(documents)

    return {"fails_gopher": lambda: [rule is not None for rule in failed_rules()], "gopher_rule": failed_rules}


SEARCH = Search(
    name="repetition_scores",
    summary="How much each document repeats itself, worst first.",
    details="Each share tells how much of a document's characters lie in passages that occur at least twice in that "
    "document. The shares differ in how long such a passage must be.",
    parameters=(
        Parameter("min_length", count, default=30, help="The shortest passage that counts for the column characters."),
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
    ),
    run=_run,
    ranking=("-score", "doc_id"),
)
