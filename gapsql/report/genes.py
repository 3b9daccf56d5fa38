"""Name the genes of the few rows that the report shows, as the parameter `features` does for all rows of a search."""

import numpy as np
import pyarrow as pa

from gapsql.core.features import Features
from gapsql.documents.batch import Documents
from gapsql.documents.features import read_features
from gapsql.runtime.arrays import Array

from .queries import ReportQueries, ResultRow


class Genes:
    """The features of some annotation files."""

    def __init__(self, paths: list[str]) -> None:
        self.features = Features(read_features(paths))

    def add_to(self, rows: list[ResultRow], queries: ReportQueries) -> None:
        """Give each row the `feature` that overlaps it most, and its `feature_type`.

        A row must have a `doc_id`, a `start_pos` and an `end_pos`.
        """
        table = queries.connection.sql("FROM gapsql_documents WHERE alphabet = 'dna' ORDER BY doc_id").to_arrow_table()
        ids = np.asarray(table["doc_id"])
        names = table["name"].combine_chunks()
        sources = table["source"].combine_chunks()
        documents = Documents(ids, pa.nulls(len(ids)), "dna", names, sources)  # features need no texts
        self.features.meet(documents)
        placed = self.features.on(documents, np.asarray(table["length"]))
        document_numbers = np.searchsorted(ids, _column(rows, "doc_id"))
        best = placed.best(document_numbers, _column(rows, "start_pos"), _column(rows, "end_pos"))
        features = placed.table.select(["feature", "feature_type"]).take(best)
        for row, feature in zip(rows, features.to_pylist(), strict=True):
            row.update(feature)
        self.features.warn()


def _column(rows: list[ResultRow], name: str) -> Array:
    return np.array([row[name] for row in rows], np.int64)
