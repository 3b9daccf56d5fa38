"""A load that reads ahead stores the same documents as one that does not."""

import pytest
from support import random_dna

import gapsql


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("long_one", [0, 7, 19])
def test_documents_around_a_long_one_are_all_stored(small_batches, tmp_path, threads, long_one):
    texts = [random_dna(5000 if number == long_one else 200, number) for number in range(20)]
    (tmp_path / "a.fa").write_text("".join(f">s{number}\n{text}\n" for number, text in enumerate(texts)))
    gapsql.load(tmp_path / "c.duckdb", tmp_path / "a.fa", kinds="none", threads=threads)
    with gapsql.connect(tmp_path / "c.duckdb") as con:
        assert con.execute("SELECT doc_id, text FROM documents ORDER BY doc_id").fetchall() == [*enumerate(texts, 1)]
