"""A collection of DNA on both strands, as the aligner reads it.

The documents lie end to end, and the reverse complement of all of them follows. So a copy on the other strand is an
ordinary copy in the second half, and reading to the left is reading to the right in the other half.
"""

from typing import Any, NamedTuple

import numpy as np

from gapsql.engine.base.word import document_of, with_reverse_complement
from gapsql.jit import kernel
from gapsql.runtime.arrays import Array


class Genome(NamedTuple):
    """The letters of both strands, and where the documents begin on the forward one."""

    letters: Array  # padded
    starts: Array  # with one more entry, for where a further document would begin
    size: int  # the other strand begins here


def genome_of(letters: Array, starts: Array) -> Genome:
    """Make a genome from the padded letters of some documents."""
    return Genome(with_reverse_complement(letters, 0), starts, int(starts[-1]))


@kernel
def mirrored(genome: Genome, boundary: Any) -> Any:
    """Return the place on the other strand that belongs to a boundary between two letters.

    The stretch from `start` to `stop` has its reverse complement from `mirrored(stop)` to `mirrored(start)`.
    """
    return 2 * genome.size - 1 - boundary


@kernel
def document_range(genome: Genome, position: int) -> tuple[int, int]:
    """Return the start and the stop of the document that holds a position, on that position's strand."""
    is_forward = position < genome.size
    document = document_of(genome.starts, position if is_forward else mirrored(genome, position + 1))
    start = genome.starts[document]
    stop = genome.starts[document + 1] - 1
    if is_forward:
        return start, stop
    return mirrored(genome, stop), mirrored(genome, start)


def on_forward_strand(genome: Genome, starts: Array, stops: Array) -> tuple[Array, Array]:
    """Return the starts and stops of some stretches on the forward strand, whichever strand they lie on."""
    is_reverse = starts >= genome.size
    forward_starts = np.where(is_reverse, mirrored(genome, stops), starts)
    return forward_starts, forward_starts + (stops - starts)
