"""The documents themselves, as a stream of rows, so that the report can take its samples from files of any size."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from gapsql.core.columns import BIGINT, DOCUMENT, NAME, VARCHAR, Column
from gapsql.core.search import Job, Rows, Search


def _run(job: Job) -> Iterator[Rows]:
    """Yield a row for each document, with its whole text."""
    for documents in job.documents:
        columns = {
            DOCUMENT: np.arange(len(documents)),
            "alphabet": pa.repeat(documents.alphabet, len(documents)),
            "characters": documents.characters,
            "text": documents.texts,
        }
        yield Rows(len(documents), columns, documents)
        if job.streams:  # the caller is done with these texts, so free them before the next chromosome is read
            columns.clear()
            documents.release()


SEARCH = Search(
    name="gapsql_texts",
    summary="For the report: each document.",
    details="",
    parameters=(),
    columns=(
        NAME,
        Column("alphabet", VARCHAR, "The document's alphabet."),
        Column("characters", BIGINT, "The number of characters in the document."),
        Column("text", pa.large_string(), "The document's text."),
    ),
    run=_run,
    is_public=False,
)
