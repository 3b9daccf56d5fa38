"""How much each document repeats itself."""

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
from gapsql.searches.common import rounded

from . import gopher
from .duplicate_spans import shares

PADDING = r"[-\s\pZ=_.·|+:*#~\x{2500}-\x{257f}]+"  # blanks and the ruling of tables, which repeat in any text
GRAMS = range(5, 11)  # words


def _run(job: Job) -> Iterator[Rows]:
    import pyarrow.compute as pc

    for documents in (batch for given in job.documents for batch in encoding.batches(given)):
        bare = replace(documents, texts=pc.replace_substring_regex(documents.texts, PADDING, ""))
        letters = encode(bare.texts, documents.alphabet if documents.alphabet in LETTERS else "text")
        found = {"characters": shares(letters, bare.characters(), job["min_length"], "none", job.threads)}
        words = None if documents.alphabet in LETTERS else encode(documents.texts, "words")
        characters = documents.characters()
        for size in GRAMS:
            found[f"dup_{size}gram"] = shares(words, characters, size, "none", job.threads) if words else 0 * characters
        found["score"] = np.maximum(found["characters"], found["dup_5gram"])
        columns = {name: rounded(values) for name, values in found.items()} | {DOCUMENT: np.arange(len(documents))}
        yield Rows(len(documents), columns | _verdicts(documents), documents)


def _verdicts(documents: Documents) -> dict[str, Any]:
    is_prose = documents.alphabet not in LETTERS
    rules = cache(lambda: gopher.failed_rules(documents.texts) if is_prose else [None] * len(documents))
    return {"fails_gopher": lambda: [rule is not None for rule in rules()], "gopher_rule": rules}


SEARCHES = (
    Search(
        "repetition_scores",
        "How much each document repeats itself, worst first.",
        "Each share is the part of the characters in passages that occur twice or more in the document.",
        (Parameter("min_length", count, 30, "The shortest passage, for the share in characters."),),
        (
            NAME,
            Column("score", DOUBLE, "The highest of the shares."),
            Column("fails_gopher", BOOLEAN, "Whether the Gopher filter (Rae and others, 2021) rejects the text."),
            Column("characters", DOUBLE, "The share without blanks and table rulings. It sees `hahaha` and emoji too."),
            *(Column(f"dup_{size}gram", DOUBLE, f"The share in passages of {size} words.") for size in GRAMS),
            DOC_ID,
            Column("gopher_rule", VARCHAR, "The first of its rules that the text fails, by datatrove's name for it."),
        ),
        _run,
        ranking=("-score", "doc_id"),
    ),
)
