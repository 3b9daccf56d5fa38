"""Lay the features of some files on the documents of their names, and find those that rows overlap."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache, cached_property
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.documents.batch import Documents
from gapsql.runtime.arrays import Array
from gapsql.runtime.summary import counted

from . import intervals

LISTED_NAMES = 10
_SHIFT = 32  # a position follows its document's number, so that all documents lie on one line

# Of features that are equally long, the later of these is the more specific, and any other type is more so still.
_GENERAL_TYPES = ("operon", "gene", "pseudogene", "ncRNA_gene", "transcript", "primary_transcript", "mRNA", "exon")

log = logging.getLogger("gapsql")


class Overlaps(NamedTuple):
    ranges: Array
    features: Array  # rows of `Placed.table`
    sizes: Array


class Placed:
    """The features on a batch of documents. `owners` has each one's document, and `lengths` that document's length."""

    def __init__(self, table: pa.Table, owners: Array, lengths: Array) -> None:
        self.table, self.owners, self.lengths = table, owners, lengths
        self.starts, self.ends = (np.minimum(table[name], 2**_SHIFT - 2) for name in ("start_pos", "end_pos"))

    def _index_of(self, chosen: Array | slice) -> intervals.RangeIndex:
        origins = self.owners[chosen] << _SHIFT
        return intervals.RangeIndex(origins + self.starts[chosen], origins + self.ends[chosen] + 1)

    @cached_property
    def _index(self) -> intervals.RangeIndex:
        return self._index_of(slice(None))

    @cached_property
    def _ranked(self) -> tuple[Array, intervals.RangeIndex]:
        """The features that are not for a whole record, the most specific first."""
        import pyarrow.compute as pc

        types = self.table["feature_type"].fill_null("")
        generality = -np.asarray(pc.index_in(types, pa.array(_GENERAL_TYPES)).fill_null(len(_GENERAL_TYPES)))
        is_whole = ((self.starts == 1) & (self.ends >= self.lengths)) | np.asarray(pc.equal(types, "source"))
        order = np.lexsort((generality, self.ends - self.starts))
        return (ranked := order[~is_whole[order]]), self._index_of(ranked)

    def overlaps(self, owners: Array, start_pos: Array, end_pos: Array) -> Overlaps:
        parts = [(np.empty(0, np.int64),) * 3, *_looked_up(self._index, owners, start_pos, end_pos)]
        return Overlaps(*map(np.concatenate, zip(*parts, strict=True)))

    def best(self, owners: Array, start_pos: Array, end_pos: Array) -> pa.Array:
        """For each range, the row of the feature that overlaps it most, or NULL."""
        (ranked, index), keys = self._ranked, np.zeros(len(owners), np.int64)
        for ranges, features, sizes in _looked_up(index, owners, start_pos, end_pos):
            np.maximum.at(keys, ranges, sizes << _SHIFT | len(ranked) - features)
        return pa.array(np.append(ranked, 0)[len(ranked) - keys % 2**_SHIFT], mask=keys == 0)


def _looked_up(
    index: intervals.RangeIndex, owners: Array, start_pos: Array, end_pos: Array
) -> Iterator[tuple[Array, ...]]:
    origins = owners.astype(np.int64) << _SHIFT
    return index.overlaps(origins + start_pos, origins + end_pos + 1)


@cache
def _stem(source: str) -> str:
    """`strain.1` for `data/strain.1.gff.gz`."""
    path = PurePath(source)
    return PurePath(path.stem).stem if path.suffix in (".gz", ".bgz", ".bz2", ".xz", ".zst") else path.stem


class Features:
    """Where several files have features for a name, a document takes those of the file that is named like its own."""

    def __init__(self, table: pa.Table) -> None:
        self.table, self.rows = table, defaultdict[str, dict[str, Array]](dict)  # by name and file
        numbered = table.select(["name", "source"]).append_column("row", pa.array(np.arange(len(table))))
        groups = numbered.group_by(["name", "source"], use_threads=False).aggregate([("row", "list")])
        for name, source, rows in zip(groups["name"], groups["source"], groups["row_list"], strict=True):
            self.rows[name.as_py()][source.as_py()] = np.asarray(rows.values)
        self.searched, self.takers = set[str](), Counter[tuple[str, str]]()  # the documents that took a file's
        self.other_name, self.beyond = "", Counter[str]()

    def _files_for(self, name: str, source: str) -> list[str]:
        files = list(self.rows.get(name, ()))
        own = [file for file in files if source and _stem(file) == _stem(source)] if len(files) > 1 else files
        return [file for file in own if file == source] or own or files

    def _each(self, documents: Documents) -> Iterator[tuple[str, list[str]]]:
        names, sources = (
            column.to_pylist() if column else [""] * len(documents) for column in (documents.names, documents.sources)
        )
        return ((name, self._files_for(name, source)) for name, source in zip(names, sources, strict=True))

    def meet(self, documents: Documents) -> Array:
        """Note these documents for the warnings, and return which of them have features."""
        found = []
        for name, files in self._each(documents):
            found.append(bool(files))
            if files:
                self.searched.add(name)
                self.takers.update((name, file) for file in files)
            self.other_name = self.other_name or name
        return np.array(found, bool)

    def on(self, documents: Documents, lengths: Array) -> Placed:
        own = [
            (owner, self.rows[name][file])
            for owner, (name, files) in enumerate(self._each(documents))
            for file in files
        ]
        owners = np.repeat(np.array([owner for owner, _ in own], np.int64), [len(rows) for _, rows in own])
        table = self.table.take(np.concatenate([np.empty(0, np.int64), *(rows for _, rows in own)]))
        placed = Placed(table, owners, lengths[owners])
        for name, count in Counter(table["name"].filter(placed.ends > placed.lengths).to_pylist()).items():
            self.beyond[name] = count
        return placed

    def warn(self) -> None:
        if unused := sorted(self.rows.keys() - self.searched):
            log.warning(
                "%d of the features are on sequences that were not searched, and overlap nothing: %s.%s",
                sum(len(rows) for name in unused for rows in self.rows[name].values()),
                ", ".join(unused[:LISTED_NAMES]),
                "" if self.searched else f" The documents have other names, such as {self.other_name}.",
            )
        if self.beyond:
            log.warning(
                "The end of %s lies past that of the sequence, as in %s. Are the features for this assembly? "
                "On a circular sequence, write a feature over the origin as two, or set Is_circular=true in GFF3.",
                counted(self.beyond.total(), "feature"),
                min(self.beyond),
            )
        if shared := min(((name, count) for (name, _), count in self.takers.items() if count > 1), default=None):
            log.warning(
                "%d documents are named %s, and its features are laid on each. To tell them apart, give each "
                "genome's features in a file that is named like it, as a.gff for a.fa.",
                *shared[::-1],
            )
