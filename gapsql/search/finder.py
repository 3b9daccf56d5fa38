"""Answer a query on a column of documents: batch them, search each batch, and collect the rows."""

from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from fractions import Fraction

import numpy as np
import pyarrow as pa

from ..arguments import Query
from ..engine.base.memory import Array
from ..engine.base.order import Block
from ..engine.base.threads import in_order, threads_for
from ..engine.exact.bounds import UNBOUNDED, Bounds
from ..engine.exact.search import Keep, search
from ..errors import GapsqlError
from ..kinds import MAX_LETTERS, RUNS, SUBREPETITIONS
from ..letters.alphabets import Letters, encode
from . import scored, tables
from .collections import sizes

BATCH_LETTERS = 1 << 22  # short documents are searched as one word of about this size
MAX_IMBALANCE = 8  # how many times more a batch may cost than its documents would apart
EAGER_BYTES = 1 << 28  # of columns made during the search; they are wasted if it then passes max_rows


def batches(texts: pa.Array, queries: list[Query]) -> Iterator[tuple[int, int]]:
    """Ranges of documents to search together.

    A batch is searched as far as its longest document reaches, and pairs from two documents are
    dropped. Where copies may lie far apart, a long document must not set that distance for many short ones.
    """
    lengths, reach = sizes(texts).astype(np.float64), max(map(_reach, queries), default=0)

    def split(start: int, stop: int) -> Iterator[tuple[int, int]]:
        part = lengths[start:stop]
        windows = np.clip(part, 256, max(reach, 256))  # a narrower window costs no more than a batch of its own
        balanced = windows.max() * part.sum() <= MAX_IMBALANCE * (windows * part).sum()
        if len(part) == 1 or (balanced and part.sum() <= 2 * BATCH_LETTERS):
            yield start, stop
        else:
            yield from split(start, (start + stop) // 2)
            yield from split((start + stop) // 2, stop)

    return split(0, len(texts)) if len(texts) else iter(())


def _reach(query: Query) -> int:
    """About how far apart a query's shortest copies may lie, which sets its cost for each letter."""
    bounds = engine_bounds(query)
    by_alpha = bounds.alpha_numerator // bounds.alpha_denominator if bounds.alpha_denominator else UNBOUNDED
    return min(by_alpha, bounds.max_gap, bounds.max_period)


def engine_bounds(query: Query) -> Bounds:
    alpha, min_gap = query.alpha, query.min_gap
    if query.kind is RUNS:
        alpha, min_gap = 1 / (min(query.min_exponent, Fraction(MAX_LETTERS + 1)) - 1), None
    elif query.delta is not None:
        alpha, min_gap = 1 / query.delta, max(min_gap or 0, 1)

    def clipped(value: int | None, absent: int = UNBOUNDED) -> int:
        return absent if value is None else max(-UNBOUNDED, min(value, UNBOUNDED))

    numerator, denominator = (1, 0) if alpha is None or alpha > MAX_LETTERS else alpha.as_integer_ratio()
    return Bounds(
        numerator,
        denominator,
        clipped(query.min_copy_length),
        clipped(min_gap, -UNBOUNDED),
        clipped(query.max_gap),
        clipped(query.min_period),
        clipped(query.max_period),
        clipped(query.min_length),
    )


def blocks(query: Query, letters: Letters, threads: int, enough: int = UNBOUNDED) -> Generator[Block, None, None]:
    if query.kind.scored:
        return scored.blocks(query, letters, threads, enough)
    keep = {RUNS: Keep.RUNS, SUBREPETITIONS: Keep.SUBREPETITIONS}.get(query.kind, Keep.ALL)
    return search(letters.word(query.kind), letters.starts, engine_bounds(query), keep, threads, enough)


def find(
    query: Query, texts: pa.Array, alphabet: str, threads: int, max_rows: int, held: int = 0
) -> tuple[pa.Table, Array]:
    """The rows of all documents, and how many each has. The caller already holds `held` rows.

    The first blocks become columns at once, while the threads search on. The rest stay in the engine's
    form, a quarter of the size, until it is known that they are not too many.
    """
    done: list[pa.RecordBatch] = []
    waiting: deque[tuple[Letters, Array, tables.Groups, Array | None]] = deque()
    counts, size = np.zeros(len(texts), np.int64), 0
    for start, stop in batches(texts, [query]):
        letters = encode(texts[start:stop], alphabet)
        with closing(blocks(query, letters, threads, max_rows - held + 1)) as results:
            for _, rows, units in (block for block in results if len(block.rows)):
                held += len(rows)
                if held > max_rows:
                    raise _too_many(query, max_rows)
                groups = tables.group(letters, rows)
                counts[start + groups.first :][: len(groups.edges) - 1] += np.diff(groups.edges)
                size += 4 * rows.nbytes + (rows["copy_length"].sum() if query.max_text else 0)
                if size <= EAGER_BYTES:
                    done += tables.record_batches(query, letters, rows, groups, units)
                else:
                    waiting.append((letters, rows, groups, units))
        letters.release()
    parts = (waiting.popleft() for _ in range(len(waiting)))  # so that each is freed once converted
    for part in in_order(lambda part: tables.record_batches(query, *part), parts, threads_for(len(waiting), threads)):
        done += part
    return pa.Table.from_batches(done, tables.schema(query.kind)), counts


def _too_many(query: Query, max_rows: int) -> GapsqlError:
    floors = ("min_score", "delta", "min_copy_length", "min_length", "min_exponent")
    raised = [name for name in query.kind.bounds if name in floors]
    lowered = [name for name in query.kind.bounds if name in ("alpha", "max_gap", "max_period")]
    return GapsqlError(
        f"{query.kind.name} has more than max_rows = {max_rows:,} rows to hold at once. Raise {' or '.join(raised)}, "
        f"lower {' or '.join(lowered)}, or raise max_rows. `gapsql load` streams its rows and has no such limit."
    )
