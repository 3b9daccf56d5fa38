"""How the five searches for exact repeats within a document get their rows.

One search of the engine serves them all. They differ in its bounds, in the repeats that it keeps, and in the mirror.
"""

from collections.abc import Iterator
from typing import Any

from gapsql.core import encoding, repeat_columns
from gapsql.core.search import Job, Rows
from gapsql.documents.letters.alphabets import Letters
from gapsql.engine.exact.bounds import Bounds
from gapsql.engine.exact.search import Keep


def engine_limits(job: Job) -> dict[str, Any]:
    """Return those of a job's arguments that the engine takes under the same name, such as `max_gap`."""
    return {name: value for name, value in job.query.arguments.items() if name in Bounds._fields}


def exact_rows(job: Job, bounds: Bounds, keep: Keep) -> Iterator[Rows]:
    """Yield the exact repeats in a job's documents that are within the bounds, and of the sort that `keep` names."""
    max_text = job["max_text"]
    spelled_length = "period" if keep is Keep.RUNS else "copy_length"  # a run shows its unit, and the others a copy

    def find_blocks(letters: Letters) -> encoding.Blocks:
        region = encoding.region_in(job, letters)
        return encoding.exact(
            letters,
            bounds=bounds,
            threads=job.threads,
            keep=keep,
            mirror=job.search.mirror,
            enough=encoding.enough(job),
            region=region,
        )

    for documents, letters, block in encoding.each_block(job, encoding.reach_of(bounds), find_blocks):
        for part, text_bytes in repeat_columns.parts(block.rows[spelled_length], max_text):
            rows = block.rows[part]
            repeats = repeat_columns.Repeats(letters, rows, max_text)
            yield Rows(len(rows), repeats.columns(), documents, text_bytes, repeats.counts)


def rows_within_alpha(job: Job) -> Iterator[Rows]:
    """Yield every maximal pair of copies that meets a job's `alpha` and its other bounds."""
    bounds = encoding.bounds(job["alpha"], **engine_limits(job))
    yield from exact_rows(job, bounds, Keep.ALL)
