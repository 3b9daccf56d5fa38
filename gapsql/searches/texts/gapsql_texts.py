"""The documents themselves, streamed, so that the report can take its samples from files of any size."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from gapsql.core.columns import BIGINT, DOCUMENT, NAME, VARCHAR, Column
from gapsql.core.search import Job, Rows, Search


def _run(job: Job) -> Iterator[Rows]:
    for documents in job.documents:
        columns = {DOCUMENT: np.arange(len(documents)), "characters": documents.characters, "text": documents.texts}
        yield Rows(len(documents), columns | {"alphabet": pa.repeat(documents.alphabet, len(documents))}, documents)
        if job.streams:
            columns.clear()
            documents.release()


SEARCHES = (
    Search(
        "gapsql_texts",
        "For the report: each document.",
        "",
        (),
        (
            NAME,
            Column("alphabet", VARCHAR, "The document's alphabet."),
            Column("characters", BIGINT, "Its characters."),
            Column("text", pa.large_string(), "Its text."),
        ),
        _run,
        is_public=False,
    ),
)
