"""Take a job's documents to the engine: encode them as letters, and search short ones together as one word."""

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
from .search import EVERYWHERE, Job, Rows, rows_of

BATCH_LETTERS = 1 << 22  # short documents are searched as one word of about this size
MAX_IMBALANCE = 8  # how many times more a batch may cost than its documents would apart
LONG_DOCUMENT = 1 << 17  # letters; a region of one is worth a batch of its own
MIN_WINDOW = 256  # letters; a narrower window costs no more than a batch of its own

Blocks = Generator[Block, None, None]


def batches(documents: Documents, reach: int = 0, long_ones_alone: bool = False) -> Iterator[Documents]:
    """Split documents into the batches to search as one word, if a search's shortest copies may lie `reach` apart.

    A batch is searched as far as its longest document reaches, and pairs from two documents are
    dropped. Where copies may lie far apart, a long document must not set that distance for many short ones.
    """
    sizes = documents.sizes()

    def fit_one_batch(lengths: Array) -> bool:
        """Return whether documents of these lengths are best searched together."""
        longest = lengths.max()
        if lengths.sum() > 2 * BATCH_LETTERS or (long_ones_alone and longest >= LONG_DOCUMENT):
            return False
        if min(longest, reach) <= MAX_IMBALANCE * MIN_WINDOW:  # then no two windows differ by more than that factor
            return True
        windows = np.clip(lengths, MIN_WINDOW, reach)
        cost_together = windows.max() * lengths.sum()
        cost_apart = (windows * lengths).sum()
        return bool(cost_together <= MAX_IMBALANCE * cost_apart)

    def split(start: int, stop: int) -> Iterator[Documents]:
        if stop - start == 1 or fit_one_batch(sizes[start:stop]):
            yield documents[start:stop]
        else:
            middle = (start + stop) // 2
            yield from split(start, middle)
            yield from split(middle, stop)

    return split(0, len(documents)) if len(documents) else iter(())


def encoded(job: Job, reach: int = 0, alphabet: str | None = None) -> Iterator[tuple[Documents, Letters]]:
    """Yield each batch of a job's documents with its letters, in its own alphabet unless one is given.

    A batch's letters are freed when the next is asked for, since either may be as long as a chromosome.
    """
    for given in job.documents:
        for documents in batches(given, reach, long_ones_alone=job.region != EVERYWHERE):
            size = documents.total_size()
            letters = encode(documents.texts, alphabet or documents.alphabet)
            yield documents, letters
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


def region_in(job: Job, letters: Letters) -> range:
    """Return the positions in a batch's word at which the rows that a job wants may begin.

    Only a batch of one document has a region, and only if its letters are characters. Any other gives its whole word.
    """
    word = range(int(letters.starts[-1]) - 1)
    if len(letters.starts) > 2 or letters.characters_at is not None:
        return word
    start = min(job.region.start - 1, word.stop)
    return word[start : max(job.region.stop - 1, start)]


def each_block(job: Job, reach: int, blocks: Callable[[Letters], Blocks]) -> Iterator[tuple[Documents, Letters, Block]]:
    """Search each batch with the function `blocks`, and yield each block that has rows, with its batch and letters."""
    quiet_job = replace(job, advance=lambda size: None)  # progress is told here, block by block
    for documents, letters in encoded(quiet_job, reach):
        bytes_per_letter = documents.total_size() / max(int(letters.starts[-1]) - 1, 1)
        done = 0
        with closing(blocks(letters)) as found:
            for block in found:
                if len(block.rows):
                    yield documents, letters, block
                job.advance((block.stop - done) * bytes_per_letter)
                done = block.stop
                if done >= region_in(job, letters).stop:
                    break


def bounds(alpha: Fraction | None = None, **limits: int | None) -> Bounds:
    """Turn alpha and limits such as `max_gap` into the engine's bounds. None stands for no bound."""
    if alpha is None or alpha > MAX_LETTERS:
        numerator, denominator = 1, 0  # infinite
    else:
        numerator, denominator = alpha.as_integer_ratio()
    clipped = {name: max(-UNBOUNDED, min(value, UNBOUNDED)) for name, value in limits.items() if value is not None}
    return Bounds(numerator, denominator, **clipped)


def run_bounds(min_exponent: Fraction | int = 2, **limits: int | None) -> Bounds:
    """Return the bounds for runs. To the engine, a run of exponent e is a repeat whose period is 1 / (e - 1) copies."""
    exponent = Fraction(min(min_exponent, MAX_LETTERS + 1))
    return bounds(1 / (exponent - 1), **limits)


def reach_of(bounds: Bounds) -> int:
    """Return about how far apart the shortest copies may lie, which sets the cost for each letter."""
    by_alpha = bounds.alpha_numerator // bounds.alpha_denominator if bounds.alpha_denominator else UNBOUNDED
    return min(by_alpha, bounds.max_gap, bounds.max_period)


def exact(
    letters: Letters,
    bounds: Bounds,
    threads: int,
    keep: Keep = Keep.ALL,
    mirror: Mirror = None,
    enough: int = UNBOUNDED,
    region: range = range(UNBOUNDED),
) -> Blocks:
    """Find the maximal exact repeats within the bounds, block by block.

    The search may stop after `enough` rows, and leave out those that begin outside the `region`.
    """
    is_wide = letters.flat().itemsize > 1
    needs_digests = mirror is not None or is_wide or bounds.max_period > FEW_PERIODS
    word = letters.word(mirror, needs_digests)
    return exact_search.search(word, letters.starts, bounds, keep, threads, enough, region)


def all_rows(blocks: Blocks, dtype: np.dtype[np.void] = ROW) -> Array:
    """Join the rows of all blocks into one array."""
    return order.joined([np.empty(0, dtype), *(block.rows for block in blocks)], dtype)


def enough(job: Job) -> int:
    """Return the number of rows after which a search may stop, since its caller then fails in any case."""
    return UNBOUNDED if job.max_rows is None else job.max_rows + 1
