"""How much each document repeats itself."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arguments import Parameter, count
from ..letters.alphabets import LETTERS, encode
from ..search import finder
from ..search.columns import BOOLEAN, DOC_ID, DOCUMENT, DOUBLE, NAME, Column
from ..search.model import Job, Rows, Search
from .duplicates import shares
from .shared import rounded

PADDING = r"[-\s\pZ=_.·|+:*#~\x{2500}-\x{257f}]+"  # blanks and the ruling of tables, which repeat in any text
GOPHER_LIMITS = {5: 0.15, 6: 0.14, 7: 0.13, 8: 0.12, 9: 0.11, 10: 0.10}  # by the words of an n-gram


def _run(job: Job) -> Iterator[Rows]:
    import pyarrow.compute as pc

    for documents in (batch for given in job.documents for batch in finder.batches(given)):
        bare = replace(documents, texts=pc.replace_substring_regex(documents.texts, PADDING, ""))
        letters = encode(bare.texts, documents.alphabet if documents.alphabet in LETTERS else "text")
        found = {"characters": shares(letters, bare.characters(), job["min_length"], "none", job.threads)}
        words = None if documents.alphabet in LETTERS else encode(documents.texts, "words")
        characters, fails = documents.characters(), np.zeros(len(documents), bool)
        for size, limit in GOPHER_LIMITS.items():
            found[f"dup_{size}gram"] = shares(words, characters, size, "none", job.threads) if words else 0 * characters
            fails |= found[f"dup_{size}gram"] > limit
        found["score"] = np.maximum(found["characters"], found["dup_5gram"])
        columns = {name: rounded(values) for name, values in found.items()}
        yield Rows(len(documents), columns | {DOCUMENT: np.arange(len(documents)), "fails_gopher": fails}, documents)


SEARCHES = (
    Search(
        "repetition_scores",
        "How much each document repeats itself, worst first.",
        "Each share is the part of the characters in passages that occur twice or more in the document.",
        (Parameter("min_length", count, 30, "The shortest passage, for the share in characters."),),
        (
            NAME,
            Column("score", DOUBLE, "The highest of the shares."),
            Column("fails_gopher", BOOLEAN, "Whether an n-gram share is over the threshold of Rae and others (2021)."),
            Column("characters", DOUBLE, "The share without blanks and table rulings. It sees `hahaha` and emoji too."),
            *(Column(f"dup_{size}gram", DOUBLE, f"The share in passages of {size} words.") for size in GOPHER_LIMITS),
            DOC_ID,
        ),
        _run,
        ranking=("-score", "doc_id"),
    ),
)
