"""What the two searches for phrases share. A phrase is a stretch of words, whatever their case and punctuation."""

from typing import Any

import numpy as np

from gapsql.core.columns import DOCUMENT, INTEGER, VARCHAR, Column
from gapsql.documents.letters.alphabets import Letters
from gapsql.parameters import Bound, Parameter, count

MIN_WORDS = Parameter(
    "min_words",
    count,
    default=10,
    help="The fewest words in a phrase.",
    bounds=(Bound("words", is_lower=True),),
    is_floor=True,
)
WORDS = Column("words", INTEGER, "The number of words in the phrase.")
FIRST_POS = Column("first_pos", INTEGER, "The character at which the phrase's first occurrence begins.")
PHRASE = Column("phrase", VARCHAR, "The phrase as it is written at `first_pos`, with single spaces.")


def document_at(letters: Letters, position: int) -> int:
    """Return the number of the document that holds a position of a batch."""
    return int(np.searchsorted(letters.starts, position, "right")) - 1


def phrase_record(letters: Letters, start: int, words: int) -> dict[str, Any]:
    """Return the document and the columns `WORDS`, `FIRST_POS` and `PHRASE` for the phrase at a position of a batch."""
    assert letters.data is not None and letters.words_at and letters.characters_at
    document = document_at(letters, start)
    first_word = start - document  # positions also count one wildcard after each document
    first_bytes, end_bytes = letters.words_at
    first_characters, _ = letters.characters_at
    text = letters.data[first_bytes[first_word] : end_bytes[first_word + words - 1]].tobytes().decode()
    return {
        DOCUMENT: document,
        "words": words,
        "first_pos": int(first_characters[first_word]),
        "phrase": " ".join(text.split()),
    }
