"""Take a job's documents to the engine: short ones together, as one word of letters."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from gapsql.documents.batch import Documents
from gapsql.documents.letters.alphabets import Letters, Mirror, encode
from gapsql.engine.base import order
from gapsql.engine.base.order import Block
from gapsql.engine.exact import search as exact_search
from gapsql.engine.exact.bounds import UNBOUNDED, Bounds
from gapsql.engine.exact.plan import FEW_PERIODS
from gapsql.engine.exact.search import Keep
from gapsql.engine.exact.task import ROW
from gapsql.limits import MAX_LETTERS
from gapsql.runtime.arrays import Array

from .columns import DOCUMENT
from .search import Job, Rows, rows_of

BATCH_LETTERS = 1 << 22  # short documents are searched as one word of about this size
MAX_IMBALANCE = 8  # how many times more a batch may cost than its documents would apart

Blocks = Generator[Block, None, None]


def batches(documents: Documents, reach: int = 0) -> Iterator[Documents]:
    """The documents to search together, if a search's shortest copies may lie `reach` apart.

    A batch is searched as far as its longest document reaches, and pairs from two documents are
    dropped. Where copies may lie far apart, a long document must not set that distance for many short ones.
    """
    lengths = documents.sizes().astype(np.float64)

    def split(start: int, stop: int) -> Iterator[Documents]:
        part = lengths[start:stop]
        windows = np.clip(part, 256, max(reach, 256))  # a narrower window costs no more than a batch of its own
        balanced = windows.max() * part.sum() <= MAX_IMBALANCE * (windows * part).sum()
        if len(part) == 1 or (balanced and part.sum() <= 2 * BATCH_LETTERS):
            yield documents[start:stop]
        else:
            yield from split(start, (start + stop) // 2)
            yield from split((start + stop) // 2, stop)

    return split(0, len(documents)) if len(documents) else iter(())


def encoded(job: Job, reach: int = 0, alphabet: str | None = None) -> Iterator[tuple[Documents, Letters]]:
    """Each batch with its letters, in its own alphabet unless one is given."""
    for given in job.documents:
        for documents in batches(given, reach):
            size = int(documents.sizes().sum())
            yield documents, (letters := encode(documents.texts, alphabet or documents.alphabet))
            job.advance(size)
            letters.release(text_too=job.streams)
            documents.release()
        given.release()


def each_document(find: Callable[[Job, Array], Iterable[dict[str, Any]]]) -> Callable[[Job], Iterator[Rows]]:
    """Make a search's `run` from a function that looks at one document at a time, which is the simplest way to one.

    `find` takes the job and a document's letters, and yields a dictionary for each row. Its columns whose names end in
    `_pos` count letters from 1, and are turned into positions in the text here.
    """

    def run(job: Job) -> Iterator[Rows]:
        for documents, letters in encoded(job):
            records = []
            for number in range(len(documents)):
                for record in find(job, letters.of_document(number)):
                    records.append(_with_text_positions(record, letters, number) | {DOCUMENT: number})
            yield rows_of(records, documents)

    return run


def _with_text_positions(record: dict[str, Any], letters: Letters, document: int) -> dict[str, Any]:
    """Letters and characters differ only where the letters are words."""
    if letters.characters_at is None:
        return record
    first_characters, last_characters = letters.characters_at
    located = dict(record)
    for name, position in record.items():
        if name.endswith("_pos"):
            characters = last_characters if name.endswith("end_pos") else first_characters
            located[name] = int(characters[letters.offsets[document] + position - 1])
    return located


def each_block(job: Job, reach: int, blocks: Callable[[Letters], Blocks]) -> Iterator[tuple[Documents, Letters, Block]]:
    """The blocks that have rows."""
    for documents, letters in encoded(replace(job, advance=lambda size: None), reach):
        done, bytes_per_letter = 0, documents.sizes().sum() / max(int(letters.starts[-1]) - 1, 1)
        with closing(blocks(letters)) as found:
            for block in found:
                if len(block.rows):
                    yield documents, letters, block
                job.advance((block.stop - done) * bytes_per_letter)
                done = block.stop


def bounds(alpha: Fraction | None = None, **limits: int | None) -> Bounds:
    """In the engine's terms. None is no bound."""
    numerator, denominator = (1, 0) if alpha is None or alpha > MAX_LETTERS else alpha.as_integer_ratio()
    clipped = {name: max(-UNBOUNDED, min(value, UNBOUNDED)) for name, value in limits.items() if value is not None}
    return Bounds(numerator, denominator, **clipped)


def run_bounds(min_exponent: Fraction | int = 2, **limits: int | None) -> Bounds:
    return bounds(1 / Fraction(min(min_exponent, MAX_LETTERS + 1) - 1), **limits)


def reach_of(bounds: Bounds) -> int:
    """About how far apart the shortest copies may lie, which sets the cost for each letter."""
    by_alpha = bounds.alpha_numerator // bounds.alpha_denominator if bounds.alpha_denominator else UNBOUNDED
    return min(by_alpha, bounds.max_gap, bounds.max_period)


def exact(
    letters: Letters,
    bounds: Bounds,
    threads: int,
    keep: Keep = Keep.ALL,
    mirror: Mirror = None,
    enough: int = UNBOUNDED,
) -> Blocks:
    digested = mirror is not None or letters.flat().itemsize > 1 or bounds.max_period > FEW_PERIODS
    return exact_search.search(letters.word(mirror, digested), letters.starts, bounds, keep, threads, enough)


def all_rows(blocks: Blocks, dtype: np.dtype[np.void] = ROW) -> Array:
    return order.joined([np.empty(0, dtype), *(block.rows for block in blocks)], dtype)


def enough(job: Job) -> int:
    return UNBOUNDED if job.max_rows is None else job.max_rows + 1
