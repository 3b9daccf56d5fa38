"""The limits and defaults that several layers share."""

ALPHABETS = ("text", "dna", "protein", "words")
MAX_LETTERS = 2**31 - 1  # in one document, so that positions are INTEGER
MAX_ROWS = 100_000_000  # that a caller holds at once, by default
MIN_SHARED = 50  # letters of a shared repeat or a duplicate window, by default

MAX_COLLECTION = 2_000_000_000  # bytes or tokens in one search across documents, so that positions have 31 bits
TOO_LARGE = (
    f"The collection is too large for one call, which takes {MAX_COLLECTION:,} bytes of text or token ids, "
    "against and a second strand included. `gapsql dedup` has no such limit."
)


def too_many_bases(limit: int) -> str:
    """Return the message for a search that takes only DNA, and so has no use for the advice of `TOO_LARGE`."""
    return f"The input is too large for this search, which takes {limit:,} bases at once. Take fewer records."
