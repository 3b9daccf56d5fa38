"""Name the genes of the few rows that the report shows, as `--features` does for all rows of a search."""

import numpy as np
import pyarrow as pa

from gapsql.core.features import Features
from gapsql.documents.batch import Documents
from gapsql.documents.formats.features import read_features

from .queries import ReportQueries, Rows


class Genes:
    def __init__(self, paths: list[str]) -> None:
        self.features = Features(read_features(paths))

    def add_to(self, rows: Rows, asker: ReportQueries) -> None:
        """Each row has a `doc_id`, a `start_pos` and an `end_pos`, and gets a `feature` and a `feature_type`."""
        table = asker.connection.sql("FROM gapsql_documents WHERE alphabet = 'dna' ORDER BY doc_id").to_arrow_table()
        ids, names, sources = (table[name].combine_chunks() for name in ("doc_id", "name", "source"))
        self.features.meet(documents := Documents(np.asarray(ids), pa.nulls(len(ids)), "dna", names, sources))
        placed = self.features.on(documents, np.asarray(table["length"]))
        owners, *places = (
            np.array([row[name] for row in rows], np.int64) for name in ("doc_id", "start_pos", "end_pos")
        )
        best = placed.table.select(["feature", "feature_type"]).take(placed.best(np.searchsorted(ids, owners), *places))
        for row, feature in zip(rows, best.to_pylist(), strict=True):
            row |= feature
        self.features.warn()
