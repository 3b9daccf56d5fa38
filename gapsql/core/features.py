"""Lay the features of some files, such as genes, on the documents of their names, and find those that rows overlap."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache, cached_property
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.documents.batch import Documents
from gapsql.notices import log
from gapsql.runtime.arrays import Array
from gapsql.runtime.summary import counted

from .intervals import RangeIndex

LISTED_NAMES = 10  # in a warning
POSITION_BITS = 32  # a position follows its document's number in one integer, so that all documents lie on one line

# Of features that are equally long, the later of these is the more specific, and any other type is more so still.
_GENERAL_TYPES = ("operon", "gene", "pseudogene", "ncRNA_gene", "transcript", "primary_transcript", "mRNA", "exon")
_COMPRESSED = (".gz", ".bgz", ".bz2", ".xz", ".zst")


class Overlaps(NamedTuple):
    """The pairs of a range and a feature that overlap."""

    ranges: Array
    features: Array  # rows of `Placed.table`
    sizes: Array


class Placed:
    """The features on one batch of documents.

    For each row of `table`, `owners` has the document's place in the batch, and `lengths` that document's length.
    """

    def __init__(self, table: pa.Table, owners: Array, lengths: Array) -> None:
        self.table = table
        self.owners = owners
        self.lengths = lengths
        highest = 2**POSITION_BITS - 2
        self.starts = np.minimum(table["start_pos"], highest)
        self.ends = np.minimum(table["end_pos"], highest)

    def overlaps(self, owners: Array, start_pos: Array, end_pos: Array) -> Overlaps:
        """Return all overlaps of the features with some ranges, each of which lies in the document `owners[i]`."""
        nothing = np.empty(0, np.int64)
        parts = [(nothing, nothing, nothing), *self._index.overlaps(*_on_one_line(owners, start_pos, end_pos))]
        return Overlaps(*map(np.concatenate, zip(*parts, strict=True)))

    def best(self, owners: Array, start_pos: Array, end_pos: Array) -> pa.Array:
        """Return for each range the row of the feature that overlaps it most, or NULL. Of equals, the most specific."""
        ranked = self._by_specificity
        # A key is the overlap's size, and below that the feature's place from the end of the ranking.
        keys = np.zeros(len(owners), np.int64)
        for ranges, ranks, sizes in self._ranked_index.overlaps(*_on_one_line(owners, start_pos, end_pos)):
            np.maximum.at(keys, ranges, (sizes << POSITION_BITS) | (len(ranked) - ranks))
        best_ranks = len(ranked) - keys % 2**POSITION_BITS
        rows = np.append(ranked, 0)[best_ranks]  # a range without a feature points past the ranking
        return pa.array(rows, mask=keys == 0)

    @cached_property
    def _index(self) -> RangeIndex:
        return RangeIndex(*_on_one_line(self.owners, self.starts, self.ends))

    @cached_property
    def _ranked_index(self) -> RangeIndex:
        ranked = self._by_specificity
        return RangeIndex(*_on_one_line(self.owners[ranked], self.starts[ranked], self.ends[ranked]))

    @cached_property
    def _by_specificity(self) -> Array:
        """The rows of the features that are not for a whole record: the shortest first, and then by their types."""
        import pyarrow.compute as pc

        types = self.table["feature_type"].fill_null("")
        specificity = np.asarray(pc.index_in(types, pa.array(_GENERAL_TYPES)).fill_null(len(_GENERAL_TYPES)))
        covers_record = (self.starts == 1) & (self.ends >= self.lengths)
        is_for_record = covers_record | np.asarray(pc.equal(types, "source"))
        order = np.lexsort((-specificity, self.ends - self.starts))
        return np.asarray(order[~is_for_record[order]])


def _on_one_line(owners: Array, start_pos: Array, end_pos: Array) -> tuple[Array, Array]:
    """Turn ranges in several documents into starts and stops that no two documents share."""
    origins = owners.astype(np.int64) << POSITION_BITS
    return origins + start_pos, origins + end_pos + 1


@cache
def _stem(source: str) -> str:
    """Return a file's name without its endings: `strain.1` for `data/strain.1.gff.gz`."""
    path = PurePath(source)
    return PurePath(path.stem).stem if path.suffix in _COMPRESSED else path.stem


class Features:
    """The features of some files, and a record of which documents they were laid on.

    Where several files have features for one name, a document takes those of the file that is named like its own.
    """

    def __init__(self, table: pa.Table) -> None:
        self.table = table
        self.rows: dict[str, dict[str, Array]] = defaultdict(dict)  # by the sequence's name, and then by file
        numbered = table.select(["name", "source"]).append_column("row", pa.array(np.arange(len(table))))
        groups = numbered.group_by(["name", "source"], use_threads=False).aggregate([("row", "list")])
        for name, source, rows in zip(groups["name"], groups["source"], groups["row_list"], strict=True):
            self.rows[name.as_py()][source.as_py()] = np.asarray(rows.values)
        self.searched: set[str] = set()  # the names that both a document and a feature have
        self.other_name = ""  # the name of any document, as an example
        self._takers: Counter[tuple[str, str]] = Counter()  # the documents that took a name's features from a file
        self._past_the_end: Counter[str] = Counter()  # features, by name

    def meet(self, documents: Documents) -> Array:
        """Note some documents for the warnings, and return for each whether it has features."""
        has_features = []
        for name, files in self._files_by_document(documents):
            has_features.append(bool(files))
            if files:
                self.searched.add(name)
                self._takers.update((name, file) for file in files)
            self.other_name = self.other_name or name
        return np.array(has_features, bool)

    def on(self, documents: Documents, lengths: Array) -> Placed:
        """Lay the features on a batch of documents that have these lengths."""
        rows = [np.empty(0, np.int64)]
        owners = [np.empty(0, np.int64)]
        for owner, (name, files) in enumerate(self._files_by_document(documents)):
            for file in files:
                rows.append(self.rows[name][file])
                owners.append(np.full(len(rows[-1]), owner))
        table = self.table.take(np.concatenate(rows))
        all_owners = np.concatenate(owners)
        placed = Placed(table, all_owners, lengths[all_owners])
        names_past_the_end = table["name"].filter(placed.ends > placed.lengths).to_pylist()
        for name, count in Counter(names_past_the_end).items():
            self._past_the_end[name] = count  # not added, since one document may come in several batches
        return placed

    def warn(self) -> None:
        """Warn of the signs that the features are not for these documents."""
        if unused := sorted(self.rows.keys() - self.searched):
            log.warning(
                "%d of the features are on sequences that were not searched, and overlap nothing: %s.%s",
                sum(len(rows) for name in unused for rows in self.rows[name].values()),
                ", ".join(unused[:LISTED_NAMES]),
                "" if self.searched else f" The documents have other names, such as {self.other_name}.",
            )
        if self._past_the_end:
            log.warning(
                "The end of %s lies past that of the sequence, as in %s. Are the features for this assembly? "
                "On a circular sequence, write a feature over the origin as two, or set Is_circular=true in GFF3.",
                counted(self._past_the_end.total(), "feature"),
                min(self._past_the_end),
            )
        if shared := [(name, count) for (name, _), count in self._takers.items() if count > 1]:
            name, count = min(shared)
            log.warning(
                "%d documents are named %s, and its features are laid on each. To tell them apart, give each "
                "genome's features in a file that is named like it, as a.gff for a.fa.",
                count,
                name,
            )

    def _files_by_document(self, documents: Documents) -> Iterator[tuple[str, list[str]]]:
        """Yield each document's name, with the files whose features it takes."""
        unknown = [""] * len(documents)
        names = documents.names.to_pylist() if documents.names else unknown
        sources = documents.sources.to_pylist() if documents.sources else unknown
        for name, source in zip(names, sources, strict=True):
            yield name, self._files_for(name, source)

    def _files_for(self, name: str, source: str) -> list[str]:
        """Choose among the files with features for a name: the document's own, or those named like it, or else all."""
        files = list(self.rows.get(name, ()))
        if len(files) <= 1 or not source:
            return files
        if source in files:
            return [source]
        return [file for file in files if _stem(file) == _stem(source)] or files
