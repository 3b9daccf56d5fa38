"""The thirteen rules on repetition of the Gopher filter (Rae and others, 2021), counted as datatrove counts them.

An n-gram is n consecutive words. A repeated line, paragraph or n-gram counts without its first copy, and punctuation
marks are words. datatrove splits words with spaCy. A few rules stand in for that here, so a text near a limit may get
the other verdict.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from gapsql.documents.letters.buffers import strings, wrap
from gapsql.runtime.arrays import Array

from . import gopher_grams, gopher_pieces
from .characters import Characters

# The limits for paragraphs and for lines alike: the share of them that are repeats, and of the characters in those.
MAX_REPEATED_PARTS = 0.3
MAX_CHARACTERS_IN_REPEATED_PARTS = 0.2
# The limits for each n: the share of the characters in the commonest n-gram, and in all repeated n-grams.
MAX_TOP_GRAM = {2: 0.20, 3: 0.18, 4: 0.16}
MAX_REPEATED_GRAMS = {5: 0.15, 6: 0.14, 7: 0.13, 8: 0.12, 9: 0.11, 10: 0.10}


def failed_rules(texts: Characters) -> pa.Array:
    """Return for each text the name of the first rule that it fails, or NULL if it passes all."""
    fails = dict(_rules(texts))
    first_failed = np.select(list(fails.values()), range(len(fails)), default=len(fails))
    return strings([*fails, None]).take(wrap(first_failed))


def _rules(texts: Characters) -> Iterator[tuple[str, Array]]:
    """Yield each rule in the order in which the filter tries them: its name, and for each text whether it fails."""
    yield "empty", texts.lengths() == 0
    lengths = np.maximum(texts.lengths(), 1)
    roles = gopher_pieces.roles_of(texts)

    for name, split in (("para", gopher_pieces.paragraphs), ("line", gopher_pieces.lines)):
        parts = split(texts, roles)
        repeats, characters = gopher_grams.repeated(next(gopher_grams.of_each_size(parts)))
        yield f"dup_{name}_frac", repeats / np.diff(parts.firsts) > MAX_REPEATED_PARTS
        yield f"dup_{name}_char_frac", characters / lengths > MAX_CHARACTERS_IN_REPEATED_PARTS

    for grams in gopher_grams.of_each_size(gopher_pieces.words(texts, roles), max(MAX_REPEATED_GRAMS)):
        size = grams.size
        if size in MAX_TOP_GRAM:
            characters = gopher_grams.characters_in_commonest(grams)
            yield f"top_{size}_gram", characters / lengths > MAX_TOP_GRAM[size]
        elif size in MAX_REPEATED_GRAMS:
            _, characters = gopher_grams.repeated(grams)
            yield f"duplicated_{size}_n_grams", characters / lengths > MAX_REPEATED_GRAMS[size]
