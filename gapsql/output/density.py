"""Write a density track as bedGraph: for each window of each document, the share of it that a mask covers."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gapsql.core import intervals
from gapsql.documents.letters.buffers import one_array, plain, wrap
from gapsql.runtime.arrays import Array

from . import delimited
from .masks import MaskedBatches
from .sequence_names import NameEncoder

BATCH_WINDOWS = 1 << 16  # so many lines are made at once
DECIMAL_PLACES = 6


def lines(batches: MaskedBatches, window: int) -> Iterator[memoryview]:
    """Yield a line for every window, also an empty one. A document's last window may be shorter."""
    encoded = NameEncoder("bedgraph")
    for documents, mask in batches:
        names = encoded(plain(one_array(documents["name"])))
        lengths = np.asarray(pc.utf8_length(documents["text"]).fill_null(0), np.int64)
        origins = np.cumsum(lengths) - lengths  # where each document begins if all are laid end to end
        starts, stops = _covered_ranges(mask, np.asarray(documents["doc_id"]), origins, lengths)
        covered = _Coverage(starts, stops)
        window_counts = -(-lengths // window)  # rounded up
        window_stops = np.cumsum(window_counts)
        for first in range(0, int(window_stops[-1]), BATCH_WINDOWS):
            numbers = np.arange(first, min(first + BATCH_WINDOWS, window_stops[-1]))
            owners = np.searchsorted(window_stops, numbers, "right")
            begins = (numbers - (window_stops - window_counts)[owners]) * window
            ends = np.minimum(begins + window, lengths[owners])
            bases = covered.before(origins[owners] + ends) - covered.before(origins[owners] + begins)
            shares = np.round(bases / (ends - begins), DECIMAL_PLACES)
            yield delimited.bare_lines([names.take(owners), wrap(begins), wrap(ends), wrap(shares)])


def _covered_ranges(mask: pa.Table, ids: Array, origins: Array, lengths: Array) -> tuple[Array, Array]:
    """Return the union of a mask's ranges, as half-open ranges in the documents laid end to end."""
    owners = np.searchsorted(ids, np.asarray(mask["doc_id"]))
    starts = np.clip(np.asarray(mask["first"], np.int64) - 1, 0, lengths[owners])
    stops = np.clip(np.asarray(mask["last"]), 0, lengths[owners])
    return intervals.merged(origins[owners] + starts, origins[owners] + stops)


class _Coverage:
    """Counts the positions that some ranges cover. The ranges are in order, and do not overlap."""

    def __init__(self, starts: Array, stops: Array) -> None:
        self.starts = starts
        self.stops = np.append(0, stops)  # so that the last of n ranges ends at stops[n]
        self.totals = np.append(0, np.cumsum(stops - starts))

    def before(self, positions: Array) -> Array:
        """Return for each position how many covered ones lie before it."""
        begun = np.searchsorted(self.starts, positions)
        return np.asarray(self.totals[begun] - np.maximum(self.stops[begun] - positions, 0))
