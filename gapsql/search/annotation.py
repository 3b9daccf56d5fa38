"""Lay a file's features on the documents of their names, and find those that rows overlap."""

import logging
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..engine.base.memory import Array
from ..letters.buffers import one_array
from . import intervals
from .documents import Documents

LISTED_NAMES = 10
_SHIFT = 32  # a position follows its document's number, so that all documents lie on one line


class Overlaps(NamedTuple):
    ranges: Array
    features: Array  # rows of `Placed.table`
    sizes: Array


class Placed:
    """The documents of a batch that have features, and those features."""

    def __init__(self, documents: Documents, table: pa.Table, owners: Array) -> None:
        self.documents, self.table = documents, table
        starts, ends = (np.minimum(table[name], 2**_SHIFT - 2) for name in ("start_pos", "end_pos"))
        self.index = intervals.Index((owners << _SHIFT) + starts, (owners << _SHIFT) + ends + 1)

    def overlaps(self, owners: Array, start_pos: Array, end_pos: Array) -> Overlaps:
        origins = owners.astype(np.int64) << _SHIFT
        parts = [(np.empty(0, np.int64),) * 3, *self.index.overlaps(origins + start_pos, origins + end_pos + 1)]
        return Overlaps(*map(np.concatenate, zip(*parts, strict=True)))


class Features:
    def __init__(self, table: pa.Table) -> None:
        named = one_array(table["name"]).dictionary_encode()
        self.table, self.numbers = table, {name: number for number, name in enumerate(named.dictionary.to_pylist())}
        self.by_name = np.argsort(np.asarray(named.indices), kind="stable")
        self.counts = np.bincount(np.asarray(named.indices), minlength=len(self.numbers))
        self.firsts, self.used = np.cumsum(self.counts) - self.counts, np.zeros(len(self.numbers), bool)

    @property
    def names(self) -> set[str]:
        return set(self.numbers)

    def on(self, documents: Documents) -> Placed:
        names = documents.names.to_pylist() if documents.names else [None] * len(documents)
        numbers = np.array([self.numbers.get(name, -1) for name in names], np.int64)
        known = numbers[numbers >= 0]
        self.used[known] = True
        owners, steps = intervals.spread(self.counts[known])
        own = self.table.take(self.by_name[self.firsts[known][owners] + steps])
        return Placed(documents if len(known) == len(numbers) else documents[numbers >= 0], own, owners)

    def warn_of_unused(self) -> None:
        if unused := sorted(name for name, number in self.numbers.items() if not self.used[number]):
            logging.getLogger("gapsql").warning(
                "%d of the features are on sequences that were not searched, and overlap nothing: %s.",
                self.counts[~self.used].sum(),
                ", ".join(unused[:LISTED_NAMES]),
            )
